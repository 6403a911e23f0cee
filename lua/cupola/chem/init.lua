-- uq.chem: gas-phase chemistry from CHEMKIN files.
local namespace = require("cupola.namespace")

---@class cupola.chem
local chem = namespace.lazy({}, { read = "cupola.chem.mechanism:read" }, "uq.chem")

return chem
