-- Warnings and notices, on standard error.
local settings = require("cupola.settings")

local log = {}

---Every warning so far, in order, for reports.
---@type string[]
log.warnings = {}

local seen = {}

---True while a progress bar occupies the terminal's last line.
log.bar_showing = false

---@param text string
local function emit(text)
  io.stderr:write(log.bar_showing and "\r\27[K" or "", text, "\n")
  log.bar_showing = false
end

---Something that bears on the results. Each text is shown once, even under --quiet.
---@param format string as for string.format; taken literally when nothing follows
---@param ... any
function log.warn(format, ...)
  local text = select("#", ...) > 0 and format:format(...) or format
  if seen[text] then return end
  seen[text] = true
  log.warnings[#log.warnings + 1] = text
  emit("warning: " .. text)
end

---Something good to know, such as where a figure went. --quiet hides it.
---@param format string
---@param ... any
function log.notice(format, ...)
  if not settings.quiet then emit(select("#", ...) > 0 and format:format(...) or format) end
end

return log
