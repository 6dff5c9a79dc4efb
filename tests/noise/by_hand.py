"""ISO 9613-2 for one path at a time, as its tables have it. It shares nothing with windplan.noise."""

from math import dist, exp, hypot, log10

# Table 2, at 10 °C and 70%, in dB/km.
AIR = [0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0]
# The same from the table of ISO 9613-1, which has three digits.
FINER_AIR = [0.122, 0.411, 1.04, 1.93, 3.66, 9.66, 32.8, 117.0]
SPECTRUM = [-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0]


def added(levels):
    return 10 * log10(sum(10 ** (level / 10) for level in levels) or 1e-30)


def _end_region(g, h, dp):
    near = 1 - exp(-dp / 50)
    a = 1.5 + 3.0 * exp(-0.12 * (h - 5) ** 2) * near + 5.7 * exp(-0.09 * h**2) * (1 - exp(-2.8e-6 * dp**2))
    b = 1.5 + 8.6 * exp(-0.09 * h**2) * near
    c = 1.5 + 14.0 * exp(-0.46 * h**2) * near
    d = 1.5 + 5.0 * exp(-0.9 * h**2) * near
    return [-1.5, *(-1.5 + g * each for each in (a, b, c, d)), *[-1.5 * (1 - g)] * 3]


def level(turbine, home, power=105, *, hub=120, ear=4, ground=0.5, uphill=0.0):
    """Return the level in dB(A) at a home from a turbine whose foot is `uphill` metres above the home's."""
    dp = dist(turbine, home)
    d = hypot(dp, hub + uphill - ear)
    effects = [-3] * 8
    if ground != "interim":
        q = 0 if dp <= 30 * (hub + ear) else 1 - 30 * (hub + ear) / dp
        middle = [-3 * q, *[-3 * q * (1 - ground)] * 7]
        effects = map(sum, zip(_end_region(ground, hub, dp), _end_region(ground, ear, dp), middle, strict=True))
    bands = [power + band - added(SPECTRUM) for band in SPECTRUM]
    return added(
        band - 20 * log10(d) - 11 - air * d / 1000 - effect
        for band, air, effect in zip(bands, FINER_AIR, effects, strict=True)
    )
