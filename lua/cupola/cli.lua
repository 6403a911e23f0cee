-- The command line: options, the script, and how errors are shown.
local check = require("cupola.check")
local files = require("cupola.files")
local host = require("cupola.core.host")
local settings = require("cupola.settings")

local cli = {}

local USAGE = [[
Usage: cupola [options] script.lua [arguments]

  -j N                  workers (default: all cores); results do not depend on N
  --seed N              replace the seed of every study
  --scale INPUT=FACTOR  scale an input's spread in every study; may be repeated
  --out DIR             folder for figures and exports (default: out)
  --quiet               no progress bar and no notices; warnings and errors still show
  -e CODE               run CODE before the script; may be repeated
  -i                    give a prompt after the script
  --help, --version

The script "-" is standard input. Results go to standard output, everything else to standard error.
]]

---@param option string
---@param text string
---@param min integer
---@param max integer
---@return integer
local function whole_number(option, text, min, max)
  local value = text:find("^[%d.eE+]+$") and math.tointeger(tonumber(text) or 0.5)
  if not value or value < min or value > max then
    check.fail("%s needs a whole number from %d to %d, got '%s'", option, min, max, text)
  end
  return value
end

---@class cupola.Plan
---@field chunks string[]
---@field interactive? boolean
---@field instead? fun() what to do in place of running a script

-- An option with `value` takes the next argument, or the text after "=".
---@type table<string, { value?: string, apply: fun(plan: cupola.Plan, text: string) }>
local OPTIONS = {
  ["-j"] = { value = "N", apply = function(_, text) settings.workers = whole_number("-j", text, 1, 512) end },
  ["--seed"] = {
    value = "N",
    apply = function(_, text) settings.seed = whole_number("--seed", text, 0, math.maxinteger) end,
  },
  ["--scale"] = {
    value = "INPUT=FACTOR",
    apply = function(_, text)
      local name, digits = text:match("^(.+)=([^=]*)$")
      local factor = tonumber(digits or "")
      if not (factor and factor >= 0 and factor < math.huge) then
        check.fail("--scale needs INPUT=FACTOR with a factor of 0 or more, got '%s'", text)
      end
      if settings.scale[name] then check.fail("--scale names '%s' twice", name) end
      settings.scale[name] = factor
    end,
  },
  ["--out"] = { value = "DIR", apply = function(_, text) settings.out = text:gsub("(.)/+$", "%1") end },
  ["--quiet"] = { apply = function() settings.quiet = true end },
  ["-e"] = { value = "CODE", apply = function(plan, text) plan.chunks[#plan.chunks + 1] = text end },
  ["-i"] = { apply = function(plan) plan.interactive = true end },
  ["--help"] = { apply = function(plan) plan.instead = function() io.write(USAGE) end end },
  ["--version"] = { apply = function(plan) plan.instead = function() print("cupola " .. host.version) end end },
}
OPTIONS["-h"] = OPTIONS["--help"]

---Apply the options, and set the global `arg` as Lua's own interpreter does.
---@param argv string[]
---@return cupola.Plan
local function parse(argv)
  local plan, i = { chunks = {} }, 1
  while argv[i] and argv[i]:find("^%-.") do
    local word = argv[i]
    i = i + 1
    if word == "--" then break end
    local name, text = word:match("^(%-%-[^=]+)=(.*)$")
    if not name then name, text = word:match("^(%-j)(.+)$") end
    name = name or word
    local option = OPTIONS[name] or check.fail("unknown option '%s'%s", name, check.suggest(name, check.keys(OPTIONS)))
    if option.value and not text then text, i = argv[i], i + 1 end
    if option.value and (text or "") == "" then check.fail("%s needs %s", name, option.value) end
    if text and not option.value then check.fail("%s takes no value", name) end
    option.apply(plan, text)
  end
  settings.script, settings.command = argv[i], table.move(argv, 1, #argv, 1, {})
  _G.arg = table.move(argv, 0, #argv, -i, {})
  return plan
end

---The message handler: an error from deep inside Cupola still starts with the user's line.
---@param problem any
---@return string
function cli.locate(problem)
  local text, where = tostring(problem), host.where()
  local place = text:match("^([^\n]-):%d+: ")
  local ours = place and (place:find("lua/cupola/", 1, true) or place:find(host.root .. "/models/", 1, true))
  if ours or not place then text = where .. text end
  return os.getenv("CUPOLA_TRACE") and debug.traceback(text, 2) or text
end

---Load a script, also as Windows editors save it.
---@param path string
---@return function?
---@return string? message
local function load_script(path)
  local text = path == "-" and io.read("a") or files.read(path)
  if text:find("^\255\254") or text:find("^\254\255") then
    check.fail("%s is saved as UTF-16; save it as UTF-8", path)
  end
  text = text:gsub("^\239\187\191", ""):gsub("^#", "--")
  return load(text, path == "-" and "=stdin" or "@" .. path, "t")
end

---@param chunk function?
---@param message string?
---@return function
local function loaded(chunk, message) return chunk or error(message, 0) end

---@param plan cupola.Plan
local function run(plan)
  if plan.instead then return plan.instead() end
  require("cupola.array")
  local script = settings.script
  local folder = script and files.split(script) or "."
  package.path = ("%s/?.lua;%s/?/init.lua;%s"):format(folder, folder, package.path)
  for _, code in ipairs(plan.chunks) do loaded(load(code, "=(command line)", "t"))() end
  if script then loaded(load_script(script))(table.unpack(arg)) end
  if plan.interactive then require("cupola.repl").run() end
  for _, name in ipairs(check.keys(settings.scale)) do
    if not settings.scaled[name] then
      check.fail("--scale %s: no study has that input, so the results above are not scaled by it%s", name,
        check.suggest(name, check.keys(settings.scaled)))
    end
  end
end

---Under mpirun, or srun with PMIx, join the job.
---@return table? mpi
local function join_job()
  local ranks = os.getenv("OMPI_COMM_WORLD_SIZE") or os.getenv("PMIX_RANK") and os.getenv("SLURM_STEP_NUM_TASKS")
  if (tonumber(ranks or "") or 1) == 1 or os.getenv("CUPOLA_MPI") == "off" then return nil end
  require("cupola.mpi").start()
  return require("cupola.mpi")
end

---@param argv string[] with the program at 0
---@return integer status 0, 1 for an error in the script, or 2 for one in the command line
function cli.main(argv)
  local mpi = join_job()
  local understood, plan = pcall(parse, argv)
  if mpi then
    local ok, message = understood, plan
    if ok and (plan.interactive or not (plan.instead or settings.script or plan.chunks[1])) then
      ok, message = false, "there is no prompt under MPI: give a script"
    end
    if ok then ok, message = xpcall(run, cli.locate, plan) end
    mpi.finish(not ok and tostring(message) or nil)
    return 0
  end
  if not understood then
    io.stderr:write("cupola: ", plan, "\nTry 'cupola --help'.\n")
    return 2
  end
  if not (plan.instead or plan.interactive or settings.script or plan.chunks[1]) then
    if not host.is_terminal(0) then
      io.stderr:write(USAGE)
      return 2
    end
    plan.interactive = true
  end
  local ok, message = xpcall(run, cli.locate, plan)
  if not ok then io.stderr:write("cupola: ", tostring(message), "\n") end
  return ok and 0 or 1
end

return cli
