-- The interactive prompt.
local cli = require("cupola.cli")

local repl = {}

---Read, evaluate and print until the end of input.
function repl.run()
  _G.uq = require("cupola")
  local source = ""
  while true do
    io.stderr:write(source == "" and "> " or ">> ")
    local line = io.read("l")
    if not line then return end
    source = source .. line .. "\n"
    local chunk, message = load("return " .. source, "=stdin", "t")
    if not chunk then chunk, message = load(source, "=stdin", "t") end
    if chunk or not message:find("<eof>$") then
      local results = chunk and table.pack(xpcall(chunk, cli.locate)) or { false, message }
      if not results[1] then
        io.stderr:write(results[2], "\n")
      elseif results.n > 1 then
        print(table.unpack(results, 2, results.n))
      end
      source = ""
    end
  end
end

return repl
