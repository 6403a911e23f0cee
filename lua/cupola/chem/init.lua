-- uq.chem: gas-phase chemistry from CHEMKIN files.
local namespace = require("cupola.namespace")

return namespace.lazy({}, { read = "cupola.chem.mechanism:read" }, "uq.chem")
