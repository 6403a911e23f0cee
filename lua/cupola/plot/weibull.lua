-- The Weibull probability plot.
local array = require("cupola.array")
local canvas = require("cupola.plot.canvas")
local check = require("cupola.check")
local lines = require("cupola.plot.lines")

local weibull = {}

local FIT = check.rule("a fit from uq.life.weibull", function(fit) return type(fit) == "table" and fit.points end,
  { optional = true })
local SPEC = { fit = FIT, fits = check.list(check.table(), { min = 1, max = 16, optional = true }) }
local PERCENTS = { 1e-5, 1e-4, 0.001, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.99 }

---The height of a probability on Weibull paper, on which a Weibull CDF is a straight line.
---@param p cupola.Values
---@return cupola.Values
local function height(p) return array.log(-array.log1p(-p)) end

---@param c cupola.Canvas
---@param fit table
---@param label string?
---@param colour integer
local function draw_fit(c, fit, label, colour)
  local points = fit:points()
  local s = lines.columns(c.caller, "the fit's points", { x = points.time, y = points.probability })
  s.y = height(s.y)
  lines.draw(c, check.merge(s, { style = "points", color = colour, label = label or "failures" }))
  local y = array.linspace(math.min(s.y:min() - 0.3, height(0.01)), math.max(s.y:max() + 0.1, height(0.9)), 40)
  lines.draw(c, {
    x = fit.scale.value * array.exp(y / fit.shape.value), y = y, color = label and colour or 2,
    label = ("shape %s, scale %s"):format(fit.shape:brief(), fit.scale:brief()),
  })
end

---Failures on Weibull paper with the fitted line and its bounds; several fits as fits = {{fit, "label"}, ...}.
---@param opts cupola.PlotOptions|{ fit?: table, fits?: table[] }
---@return string? path
function weibull.weibull(opts)
  local o = canvas.options("uq.plot.weibull", opts, SPEC)
  local entries = check.one_of(o.caller, o, "fit", "fits") == "fit" and { { o.fit } } or o.fits
  return canvas.draw(o, { name = "weibull", xlabel = "Life", ylabel = "Failed (%)", logx = true }, function(c)
    for k, entry in ipairs(entries) do draw_fit(c, entry.fit or entry[1], entry.label or entry[2], k) end
    local ticks = {}
    for k, percent in ipairs(PERCENTS) do ticks[k] = ("'%g' %.15g"):format(percent, height(percent / 100)) end
    c.y.ticks = ("set ytics (%s)"):format(table.concat(ticks, ", "))
  end)
end

return weibull
