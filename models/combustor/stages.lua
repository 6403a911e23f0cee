-- The equations of the combustor, stage by stage, numbered as in Bradshaw's thesis (MIT, 2006).
-- A stage reads the state `s` and returns what it adds. Values are arrays on the axes cup, panel and side.
local air = require("models.correlations.air")
local uq = require("cupola")

local stages = {}

---Every hole sees the same pressure drop, so the air divides in proportion to the conductances (2.1 to 2.9).
---@param s models.CombustorState
---@return table flows P4, and each cup's m_dome, m_dilution and m_film
function stages.network(s)
  local open = s.hole ^ 2
  local conductance = (s.dome * s.G_air + (1 - s.dome) * open):mean("cup") -- 1 at nominal
  local unit = s.flow / s.cups / conductance
  local P4 = s.P3 * (1 - s.pressure_drop / conductance ^ 2)
  if uq.extremes(P4) <= 0 then uq.check.fail("combustor: the holes are too small: the pressure drop exceeds P3") end
  return {
    P4 = P4,
    m_dome = unit * s.dome * s.G_air,
    m_dilution = unit * open * s.dilution,
    m_film = unit * open * s.film * s.share,
  }
end

---Dilution air joins the bulk gas at once, and a film joins it over the next panel (2.16, 2.17).
---@param s models.CombustorState
---@return table
function stages.bulk(s)
  local film = s.m_film:sum("side")
  local m_bulk = s.m_dome + ((s.m_dilution + film):cumsum("panel") - film)
  local phi = s.fuel_air * s.flow / (s.cups * s.stoichiometric) * s.fuel / m_bulk
  return { m_bulk = m_bulk, phi = phi, T_bulk = s.bulk_temperature(s.T3, phi) }
end

---The gas near the wall approaches the bulk temperature as it mixes.
---@param s models.CombustorState
---@return table
function stages.gas(s)
  local mixed = 1 - uq.exp(uq.max(s.zeta, 0) * -s.position)
  return { T_gas = s.T3 + (s.T_bulk - s.T3) * mixed }
end

---The slot film at the end of its panel. The thesis prints neither correlation: the effectiveness has the form of
---Ballal and Lefebvre's, made continuous, and h is that of a turbulent plate at the slot's mass flux.
---@param s models.CombustorState
---@return table
function stages.film(s)
  local x, mu = s.length / s.panels, air.viscosity(s.T3)
  local slot_flux = s.m_film / (2 * math.pi / s.cups * s.radius * s.slot)
  local per_area = s.velocity_factor * s.cups / s.area -- turns m_bulk into the gas's mass flux
  local blowing = s.m_bulk ^ -0.65 * (1.10 * (slot_flux / per_area) ^ 0.65) -- 1.10 B^0.65, split to save powers
  local decay = air.viscosity(s.T_gas) ^ -0.15 * (mu ^ 0.15 * (x * s.lip / s.slot ^ 2) ^ -0.2)
  local eta = uq.min(uq.min(blowing, 1.28) * decay, 1)
  return {
    eta = eta,
    T_film = s.T3 + (1 - eta) * (s.T_gas - s.T3),
    h_film = 0.0296 * air.conductivity(s.T3) / x * air.prandtl ^ (1 / 3) * (slot_flux * (x / mu)) ^ 0.8,
  }
end

---Coating, bond coat and metal between the film and the annulus (2.29 to 2.35).
---@param s models.CombustorState
---@return table
function stages.wall(s)
  local reynolds = s.annulus_flux * s.annulus_diameter / air.viscosity(s.T3)
  local h_back = 0.023 * air.conductivity(s.T3) / s.annulus_diameter * air.prandtl ^ 0.4 * reynolds ^ 0.8
  local eps_gas = uq.wall.gas_emissivity({
    pressure = s.P4, T = s.T_bulk, fuel_air = s.stoichiometric * s.phi,
    beam_length = s.beam_length, luminosity = s.luminosity,
  })
  local flame = { T = s.T_bulk, emissivity = eps_gas, wall_emissivity = s.eps_tbc }
  local wall = uq.wall.solve({
    hot = { h = s.h_film, T = s.T_film, radiation = flame },
    layers = {
      { thickness = s.t_tbc, k = s.k_tbc },
      { thickness = s.t_bnd, k = s.k_bnd },
      { thickness = s.t_m, k = s.k_m },
    },
    cold = { h = h_back, T = s.T3, radiation = s.casing > 0 and { factor = s.casing } or nil },
  })
  return {
    T_metal = wall.T[3], T_surface = wall.T_hot, T_back = wall.T_cold,
    q = wall.q, eps_gas = eps_gas, h_back = h_back,
  }
end

---Cycles to failure, before the life multiplier (2.36 to 2.38). Among sites that are alike but for their
---temperature, only the hottest matters, if life falls with temperature and no output asks for the others.
---@param s models.CombustorState
---@return table
function stages.life(s)
  local T, stress, alike = s.T_metal, s.fatigue:stress(s.T3, s.T3) or 0, {}
  for _, axis in ipairs({ "cup", "panel", "side" }) do
    if uq.size(T, axis) and not (s.resolved[axis] or uq.size(s.psi, axis) or uq.size(stress, axis)) then
      alike[#alike + 1] = axis
    end
  end
  if #alike < 3 and uq.is_array(T) then T:stored() end -- T_peak will need it again
  if #alike > 0 and s.hottest_fails_first(s.T3) then T = #alike == 3 and s.T_peak or T:max(table.unpack(alike)) end
  return { cycles = s.fatigue:life(T, s.T3) }
end

return stages
