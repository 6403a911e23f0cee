---@meta cupola.core.elementwise
-- src/bind/elementwise.c, for the type checker.

---@generic T: cupola.Values
---@param x T
---@return T
local function unary(x) end

---@alias cupola.Binary
---| fun(a: number, b: number): number
---| fun(a: cupola.Array, b: cupola.Values): cupola.Array
---| fun(a: cupola.Values, b: cupola.Array): cupola.Array

---@alias cupola.Pairwise
---| cupola.Binary
---| cupola.Ternary
---| fun(a: cupola.Values, b: cupola.Values, c: cupola.Values, d: cupola.Values, ...: cupola.Values): cupola.Values

---@alias cupola.Ternary
---| fun(a: number, b: number, c: number): number
---| fun(a: cupola.Array, b: cupola.Values, c: cupola.Values): cupola.Array
---| fun(a: cupola.Values, b: cupola.Array, c: cupola.Values): cupola.Array
---| fun(a: cupola.Values, b: cupola.Values, c: cupola.Array): cupola.Array

---Those in array.ELEMENTWISE, which uq and cupola.array share.
---@class cupola.Elementwise
---@field atan2 cupola.Binary
---@field lt cupola.Binary
---@field le cupola.Binary
---@field gt cupola.Binary
---@field ge cupola.Binary
---@field eq cupola.Binary
---@field ne cupola.Binary
---@field both cupola.Binary
---@field either cupola.Binary
---@field where cupola.Ternary
local shared = {}
shared.abs, shared.sign, shared.floor, shared.ceil, shared.sqrt = unary, unary, unary, unary, unary
shared.exp, shared.expm1, shared.log, shared.log10, shared.log1p = unary, unary, unary, unary, unary
shared.sin, shared.cos, shared.tan, shared.asin, shared.acos = unary, unary, unary, unary, unary
shared.atan, shared.tanh, shared.is_finite = unary, unary, unary

---@class cupola.core.elementwise: cupola.Elementwise
---@field add cupola.Binary
---@field sub cupola.Binary
---@field mul cupola.Binary
---@field div cupola.Binary
---@field mod cupola.Binary
---@field pow cupola.Binary
---@field min cupola.Binary
---@field max cupola.Binary
---@field piecewise fun(x: cupola.Values, table: cupola.Array, low?: number, high?: number): cupola.Values
---@field search fun(sorted: cupola.Array, x: cupola.Values): cupola.Values
local ops = { neg = unary }

return ops
