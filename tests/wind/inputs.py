"""Synthetic roses and turbines, and projects that use them."""

import numpy as np
from scipy import integrate, stats

from tests.farms import farm
from windplan.farm.loading import load_farm, read_project
from windplan.farm.values import site_values

ROSE = "direction,frequency,weibull_a,weibull_k\n0,10,7,2\n90,15,8,2\n180,25,9,2.2\n270,50,10,2.4\n"
TURBINE = "speed,power_kw,ct\n3,0,0.8\n6,600,0.8\n9,2000,0.8\n12,3000,0.5\n25,3000,0.05\n"
FINANCE = {"price_per_mwh": 60, "capex_per_mw": 1_400_000}


def wind_table(folder, rose=ROSE, turbine=TURBINE, **keys):
    """Return `[wind]`. A rose or turbine is a path, the text of a CSV file, or a suffix and a text."""
    table = {"wakes": False} | keys
    for key, given in (("rose", rose), ("turbine", turbine)):
        table[key] = given
        if isinstance(given, str | tuple):
            suffix, text = (".csv", given) if isinstance(given, str) else given
            table[key] = folder / f"{key}{suffix}"
            table[key].write_text(text, encoding="utf-8")
    return table


def wind_of(folder, sites=((1000, 0),), **keys):
    return read_project(farm(sites, wind=wind_table(folder, **keys))).wind


def loaded(project):
    """Return the arguments of `wake_table`, with every site allowed."""
    found = load_farm(read_project(project), project.settings)
    values = site_values(found.sites, found.wind, project.settings)
    return found, values, np.ones(len(found.sites), bool), project.settings


# Power rises linearly from 0 at 3 m/s to 3 MW at 12 m/s, so yields can be worked out by hand.
RAMP = "speed,power_kw,ct\n3,0,0.8\n12,3000,0.6\n25,3000,0.1\n"


def ramp_mwh(scale_ms, shape=2.0):
    """Return the yield of RAMP in a Weibull wind, by integration."""

    def density_mw(speed):
        return stats.weibull_min.pdf(speed, shape, scale=scale_ms) * min(speed - 3, 9) / 3

    return 8760 * integrate.quad(density_mw, 3, 25, points=[12])[0]


def ramp_wind(folder, rose, **keys):
    return wind_of(folder, rose=rose, turbine=RAMP, **keys)


def said(wind):
    return "\n".join(wind.warnings)
