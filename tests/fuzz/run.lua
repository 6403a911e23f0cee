-- Started by `make fuzz`: cupola-fuzz --out FOLDER run.lua READER [libFuzzer's flags] [inputs to replay]
local readers, uq = require("readers"), require("cupola")

local reader = uq.check.known("fuzz", "reader", arg[1], readers)
local corpus, words = uq.files.output_path("corpus"), {}
for i, seed in ipairs(reader.seeds) do uq.files.write(("%s/seed-%d"):format(corpus, i), seed) end
for word in reader.words:gmatch("[^ ]+") do
  words[#words + 1] = '"' .. word:gsub(".", function(c) return ("\\x%02x"):format(c:byte()) end) .. '"\n'
end

-- One allocation of 64 MB for a file of 8 kB means that a count in it was believed.
local line = {
  "cupola-fuzz", "-max_len=8192", "-malloc_limit_mb=64", "-timeout=10", "-len_control=10", "-print_final_stats=1",
  "-detect_leaks=0", -- Lua frees late, so leaks are looked for once, at the end
  "-dict=" .. uq.files.write(uq.files.output_path("words"), table.concat(words)),
  "-artifact_prefix=" .. uq.files.output_path("found-"), table.unpack(arg, 2),
}
if not arg[2] or line[#line]:find("^%-") then line[#line + 1] = corpus end
require("cupola.core.fuzz").run(line, reader.read)
