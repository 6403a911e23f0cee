local tap, uq = require("lib.tap"), require("cupola")
local from_columns = require("cupola.run").from_columns
local dist = uq.dist

local function study(run, inputs, more)
  return uq.study(uq.check.merge({ model = uq.model({ run = run, batch = true }), inputs = inputs }, more))
end
local function values(surface)
  local list = {}
  for j, name in ipairs(surface.terms) do list[j] = surface.coefficients[name].value end
  return list
end
local normal = dist.normal({ mean = 0, sd = 1 })

local quadratic = study(function(x)
  local a, b = (x.a - 1e3) / 2, x.b
  return { y = 1 + 2 * a - b + 0.5 * a ^ 2 + 3 * a * b, flat = 0.3, T = b * uq.range(2, "x") }
end, { a = dist.normal({ mean = 1e3, sd = 2 }), b = normal, k = 1 })
local run = quadratic:monte_carlo({ n = 60 })
local full = run:surface({ output = "y", form = "full_quadratic" })
tap.equal(table.concat(full.terms, " "), "1 a b a^2 b^2 a*b", "the terms of a full quadratic")
tap.near(values(full), { 1, 2, -1, 0.5, 0, 3 }, 1e-13, "are fitted on standardised inputs")
tap.near({ full.r2, full.q2, full.loo_error }, { 1, 1, 0 }, 1e-12, "exactly")
tap.near(full({ a = 1002, b = 2 }).y, 7.5, 1e-12, "a surface can be called")
tap.near(quadratic:with({ model = full }):monte_carlo({ n = 60 }):column("y"), run:column("y"), 1e-12, "and is a model")
tap.contains(tap.warnings(function() full({ a = 2000, b = 0, k = 2 }) end), "extrapolates: 'a'",
  "it warns far from its samples")
tap.equal(#run:surface({ output = "y" }).terms + #run:surface({ output = "y", form = "linear" }).terms, 5 + 3,
  "the simpler forms")
tap.near(run:surface({ output = "T" }).coefficients.b.value, { 1, 2 }, 1e-13, "a field has a coefficient at each place")
tap.contains(run:surface({ output = "flat" }), "R² undefined", "a constant has no R²")

do -- a nest: leave-one-out and the jackknife against fits that really leave a sample out
  local s = study(function(x) return { life = uq.exp(0.3 * x.k - 0.2 * x.cup.z + 0.3 * uq.sin(x.cup.z)),
    worst = x.cup.z:max("cup") } end,
    { k = normal, cup = uq.nest(3, { z = normal }) })
  local n = 14
  local whole = s:monte_carlo({ n = n })
  for _, case in ipairs({ { "life", true }, { "worst", false } }) do
    local name, opts = case[1], { output = case[1], log = case[2], form = "linear" }
    local surface, squares, jackknife = whole:surface(opts), 0, 0
    for i = 1, n do
      local others = uq.range(n - 1, "sample")
      others = others + others:ge(i)
      local function without(column) return whole:column(column):take("sample", others) end
      local refit = from_columns({ study = s, inputs = { k = without("k"), ["cup.z"] = without("cup.z") },
        outputs = { [name] = without(name) } })
        :surface(opts)
      local y, fitted = whole:column(name)[i], nil
      tap.warnings(function() fitted = refit({ k = whole:column("k")[i],
        cup = { z = whole:column("cup.z")[i] } })[name] end)
      squares = squares + (case[2] and (uq.log(y / fitted) ^ 2):mean() or (y - fitted) ^ 2)
      jackknife = jackknife + (refit.coefficients.k.value - surface.coefficients.k.value) ^ 2
    end
    tap.close({ surface.loo_error, surface.coefficients.k.standard_error }, { (squares / n) ^ 0.5, jackknife ^ 0.5 },
      1e-10,
      name .. ": leave-one-out and coefficient errors")
  end
  tap.equal(table.concat(whole:surface({ output = "worst", form = "linear" }).terms, " "),
    "1 cup.z[1] cup.z[2] cup.z[3] k",
    "an output of the whole sees each member")
  local each, averaged = whole:surface({ output = "life", average = false }), whole:surface({ output = "life" })
  tap.near(averaged.coefficients["cup.z^2"].value, each.coefficients["cup.z^2"].value:mean(), 1e-14,
    "members' fits are averaged")
  tap.near(averaged.member_r2, each.member_r2, 1e-14, "and keep their own R²")
  tap.contains(averaged, "averaged over 'cup' (3)", "the summary says so")
  tap.equal(#averaged({ k = 0, cup = { z = { 0, 0, 0, 0, 0 } } }).life, 5,
    "an averaged surface serves any number of members")
  tap.raises(function() whole:surface({ output = "life", errors = "classical" }) end, "average = false",
    "no classical errors for it")

  -- The best linear fit to sin z is z / sqrt(e). 200 trials: 95 % is 190, with an sd of 3.
  local big, covered = s:monte_carlo({ n = 200 * 400 }), 0
  for trial = 1, 200 do
    local function part(name) return big:column(name):slice("sample", 400 * trial - 399, 400 * trial) end
    local fitted = from_columns({ study = s, inputs = { k = part("k"), ["cup.z"] = part("cup.z") },
      outputs = { life = part("life") } })
      :surface({ output = "life", log = true, form = "linear" })
    covered = covered + (fitted.coefficients["cup.z"]:covers(-0.2 + 0.3 * math.exp(-0.5)) and 1 or 0)
  end
  tap.near(covered, 190, 9, ("intervals cover the slope of a model that is no line (%d of 200)"):format(covered))
end

do -- nests in nests, with a field
  local s = study(function(x) return { y = (x.cup.a + 2 * x.cup.hole.b) * uq.range(2, "side"),
    total = x.cup.hole.b:sum("hole") } end,
    { cup = uq.nest(2, { a = normal, hole = uq.nest(3, { b = normal }) }) })
  local deep = s:monte_carlo({ n = 30 })
  local surface = deep:surface({ output = "y" })
  tap.near(surface.coefficients["cup.hole.b"].value, { 2, 4 }, 1e-13, "two levels are averaged, and a field is kept")
  tap.near((s:with({ model = surface }):monte_carlo({ n = 30 }):column("y") - deep:column("y")):abs():max(), 0, 1e-12,
    "its model")
  tap.near(values(deep:surface({ output = "total", form = "linear", inputs = { "cup.hole" } })), { 0, 1, 1, 1 }, 1e-13,
    "one level")
end

local path = tap.reference("stats/nist/Longley.dat")
if path then
  local columns, certified, errors, number = { {}, {}, {}, {}, {}, {}, {} }, {}, {}, 0
  for line in io.lines(path) do
    local b, se = line:match("^%s*B[1-6]%s+(%S+)%s+(%S+)")
    number, certified[#certified + 1], errors[#errors + 1] = number + 1, tonumber(b or ""), tonumber(se or "")
    local k = 0
    for word in (number > 60 and line or ""):gmatch("%S+") do
      k = k + 1
      table.insert(columns[k], tonumber(word))
    end
  end
  local inputs, got, got_errors = {}, {}, {}
  for k = 1, 6 do inputs["x" .. k] = columns[k + 1] end
  local surface = from_columns({ inputs = inputs, outputs = { y = columns[1] } }):surface({ output = "y",
    form = "linear", errors = "classical" })
  for k = 1, 6 do
    local c, sd = surface.coefficients["x" .. k], surface.scales["x" .. k].sd
    got[k], got_errors[k] = c.value / sd, c.standard_error / sd
  end
  tap.close({ got, got_errors, surface.rms_error, surface.r2 },
    { certified, errors, 304.854073561965, 0.995479004577296 }, 1e-12,
    "Longley's certified regression")
end

local mixed = study(function(x) return { y = x.on + uq.sqrt(x.a + 1) } end,
  { a = normal, on = dist.bernoulli({ p = 0.5 }) },
  { on_failure = "record" })
tap.contains(tap.warnings(function()
  local surface = mixed:monte_carlo({ n = 100 }):surface({ output = "y" })
  tap.equal(table.concat(surface.terms, " "), "1 a on a^2", "an input with two values has no square")
  tap.ok(surface.failed > 0 and surface.n + surface.failed == 100, "failed samples are counted")
end), "left out of the fit", "and reported")
tap.raises(function() run:surface({ output = "y", log = true }) end, "no logarithm",
  "the logarithm of a negative output")
tap.raises(function() run:surface({ output = "Y" }) end, "did you mean 'y'", "an unknown output")
tap.raises(function() run:surface({ output = "y", inputs = { "k" } }) end, "unknown random input 'k'", "a fixed input")
tap.raises(function() quadratic:monte_carlo({ n = 5 }):surface({ output = "y" }) end, "more samples than 5",
  "too few samples")
tap.raises(function() from_columns({ inputs = { a = { 1, 2, 3, 5 }, b = { 2, 4, 6, 10 } },
  outputs = { y = { 1, 2, 3, 4 } } })
  :surface({ output = "y", form = "linear" }) end, "cannot tell the term", "inputs that move together")
tap.done()
