"""Combustor A in vectorised NumPy: the other side of fleet.lua.

It takes every shortcut that the Lua model takes (powers kept off the largest arrays, Newton's method in sqrt(T),
life solved at the hottest site only), and runs in blocks of whichever size suits this machine's caches.
Arrays are [side, panel, cup, sample]. Usage: fleet.py N
"""
import sys
import time

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

CUPS, T3, P3, FLOW, FUEL_AIR, DROP, DOME = 30, 830.0, 3.2e6, 95.0, 0.0296, 0.045, 0.27
X, LIP, BEAM, DIAMETER, SIGMA = 0.05, 1e-3, 0.1, 0.04, 5.670374419e-8


def by_panel(*values):
    return np.array(values, dtype=float).reshape(5, 1, 1)


def by_side(*values):
    return np.array(values).reshape(2, 1, 1, 1)


def viscosity(T):
    return 1.458e-6 * T * np.sqrt(T) / (T + 110.4)


DILUTION, FILM = by_panel(0.04, 0.045, 0.105, 0.145, 0.135), by_panel(0.06, 0.06, 0.05, 0.05, 0.04)
UPSTREAM = np.cumsum(DILUTION + FILM, axis=0) - FILM
AREA, LUMINOSITY = by_panel(0.23, 0.23, 0.22, 0.20, 0.17), by_panel(1.76, 1, 1, 1, 1)
POSITION, SHARE, RADIUS = by_panel(0.2, 0.4, 0.6, 0.8, 1), by_side(0.44, 0.56), by_side(0.32, 0.42)
MU, K_AIR = viscosity(T3), 2.495e-3 * T3**1.5 / (T3 + 194)
H_BACK = 0.023 * K_AIR / DIAMETER * 0.7**0.4 * (by_panel(600, 560, 500, 440, 380) * DIAMETER / MU) ** 0.8
TOLERANCE = np.array([0.02, 0.08, 0.15, 0.2, 0.2, 0.05, 0.1, 0.1, 0.05, 0.5]).reshape(10, 1)
CUP_TOLERANCE = np.array([0.05, 0.04, 0.44]).reshape(3, 1, 1)

ROW_775 = np.array([1435.0, 1663.1, 1865.8, 2052.0, 2223.6, 2380.3, 2514.0, 2603.0,
                    2619.9, 2577.2, 2515.6, 2451.3, 2387.9, 2325.9, 2265.6, 2207.0])
ROW_850 = np.array([1514.5, 1733.7, 1932.7, 2116.1, 2285.1, 2438.4, 2565.9, 2649.1,
                    2668.6, 2632.2, 2573.6, 2510.8, 2448.4, 2387.0, 2327.1, 2268.8])
ROW = ROW_775 + (T3 - 775) / 75 * (ROW_850 - ROW_775)
STENCILS = [np.arange(4) + min(max(i - 1, 0), 12) for i in range(15)]
CUBICS = np.array([polyfit(nodes - i, ROW[nodes], 3) for i, nodes in enumerate(STENCILS)]).T.copy()

STEP = (2.5e-3 - 0.0762e-3) / 16
CRACK = (0.0762e-3 + (np.arange(16) + 0.5) * STEP).reshape(16, 1)
INTENSITY = np.sqrt(CRACK) * polyval(CRACK / 25e-3, [1.986, 1.782, 6.998, -21.505, 43.351])


def bulk_temperature(phi):
    place = (phi - 0.3) * 10
    if place.min() < 0 or place.max() >= 15:
        raise ValueError("phi is outside the table")
    piece = place.astype(np.intp)
    place -= piece
    T = CUBICS[3].take(piece)
    for power in (2, 1, 0):
        T *= place
        T += CUBICS[power].take(piece)
    return T


def surface_temperature(a, b, c):
    """The root of a - b T - c T^2.5."""
    s = np.sqrt(a / b)
    for _ in range(4):
        square = s * s
        radiative = c * s * square
        s += (a - square * (b + radiative)) / (s * (2 * b + 5 * radiative))
    return s * s


def cycles(T):
    F = 1.8 * T - 459.67
    modulus = 29800 * polyval((F - 903.1053) / 557.6288, [0.8805, -0.1052, -0.0141, -0.0012, -0.0046, 0.0011, 0.0012])
    alpha = 1.8e-6 * polyval((np.minimum(F, 1600) - 900) / 447.2136,
                             [8.3785, 0.4727, -0.0318, 0.0175, -0.0096, -0.0016, 0.0107])
    strength = 113.5 * polyval((F - 1002.8) / 615.8456, [0.8009, -0.3470, -0.2962, -0.0144, 0.1358, 0.0139, -0.0249])
    ductility = np.log1p((10 ** polyval(F, [1.6055, 8.4255e-4, -2.1506e-6, 1.7619e-9, -4.5058e-13]) - 1) / 100)
    strain = alpha * (T - T3)
    elastic, plastic = 3.5 * strength / (modulus * strain), ductility**0.6 / strain
    u = np.minimum(1 / elastic, plastic**-0.2)
    for _ in range(6):
        fourth = plastic * np.square(u * u)
        u = (1 + 4 * fourth * u) / (elastic + 5 * fourth)
    K = np.clip(200 / (1100 - T3) * (T - T3) * INTENSITY, 10, 40)
    rate = polyval(K, [-4.1, -0.1617, 0.0095, -1.333e-4]) + polyval(K, [-1, -0.1733, 0.0075, -1.1667e-4]) * (1000 / T)
    return u ** (-1 / 0.12) + 1e3 * STEP * np.exp(-rate).sum(axis=0)


def combustors(z, z_cup):
    hole, slot, eps, t_tbc, t_bnd, t_m, k_tbc, k_bnd, k_m, multiplier = 1 + z * (TOLERANCE / 2)
    G_air, fuel, zeta = 1 + z_cup * (CUP_TOLERANCE / 2)
    opening, slot = hole**2, 2.5e-3 * slot
    conductance = DOME * G_air.mean(axis=0) + (1 - DOME) * opening
    unit, P4 = FLOW / CUPS / conductance, P3 * (1 - DROP / conductance**2)
    m_bulk = unit * DOME * G_air + unit * opening * UPSTREAM
    phi = FUEL_AIR * FLOW / (CUPS * 0.0682) * fuel / m_bulk
    T_bulk = bulk_temperature(phi)
    T_gas = T_bulk - (T_bulk - T3) * np.exp(-2 * np.maximum(zeta, 0) * POSITION)

    slot_flux = unit * opening / slot * (FILM * SHARE * CUPS / (2 * np.pi * RADIUS))
    blowing = m_bulk**-0.65 * (1.10 * (slot_flux * AREA / CUPS) ** 0.65)
    decay = viscosity(T_gas) ** -0.15 * (MU**0.15 * (X * LIP / slot**2) ** -0.2)
    T_film = T_gas - np.minimum(np.minimum(blowing, 1.28) * decay, 1) * (T_gas - T3)
    h_film = 0.0296 * K_AIR / X * 0.7 ** (1 / 3) * (slot_flux * (X / MU)) ** 0.8

    power = T_bulk * np.sqrt(T_bulk)
    eps_gas = 1 - np.exp(-28600 / 101325 * np.sqrt(0.0682 * BEAM) * P4 * LUMINOSITY * np.sqrt(phi) / power)
    c = SIGMA / 2 * (1 + 0.5 * eps) * eps_gas
    coating = 0.3e-3 * t_tbc / k_tbc + 0.125e-3 / 15 * t_bnd / k_bnd
    U = 1 / (coating + 1.5e-3 / 24 * t_m / k_m + 1 / H_BACK)
    c *= power
    T = surface_temperature(h_film * T_film + (c * power * T_bulk + U * T3), h_film + U, c)
    T_peak = (T - (T - T3) * (U * coating)).max(axis=(0, 1, 2))
    rise = T_bulk[4] - T3
    return cycles(T_peak) * np.maximum(multiplier, 0.01), T_peak, rise.std(axis=0, ddof=1) / rise.mean(axis=0)


def fleet(n, block):
    """The CPU seconds for n combustors."""
    random, start = np.random.default_rng(1), time.process_time()
    sizes = [min(block, n - first) for first in range(0, n, block)]
    parts = [combustors(random.standard_normal((10, k)), random.standard_normal((3, CUPS, k))) for k in sizes]
    np.concatenate(parts, axis=1)
    return time.process_time() - start


def probe():
    """One combustor far from nominal, whose outputs fleet.lua compares with its own."""
    z = 2 * np.sin(np.arange(1, 11)).reshape(10, 1)
    z_cup = 2 * np.sin(np.outer(np.arange(1, 4), np.arange(1, CUPS + 1))).reshape(3, CUPS, 1)
    return zip(("life", "T_peak", "outlet_cov"), combustors(z, z_cup))


def main():
    np.ones(2_000_000).sum()  # freeing a large array stops glibc from returning each temporary to the system
    block = min((64, 128, 256, 512, 1024), key=lambda size: fleet(4096, size))
    print("seconds", min(fleet(int(sys.argv[1]), block) for _ in range(2)))
    for name, value in probe():
        print(name, value[0])


main()
