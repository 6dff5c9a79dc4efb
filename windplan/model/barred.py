"""The sites that no plan can build, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from windplan.farm.farm import inside
from windplan.model.basis import Basis
from windplan.routing.survey import Survey
from windplan.wording import listing


class Verdict(NamedTuple):
    """A site's status, and the sentence that explains it."""

    status: str
    reason: str


def barred_sites(basis: Basis) -> dict[int, Verdict]:
    """Return the verdict on each site where no turbine may stand, or that no cable can get to."""
    farm = basis.farm
    walled_in = _in_cable_exclusions(basis.survey)
    substations = len(farm.substations)
    if all(terminal in walled_in for terminal in range(substations)):
        cause = f"the substation {farm.substations.named([0])} lies {walled_in[0]}"
    elif basis.open_ground is None:
        cause = "no corridor leads from it to a substation, and routing.open_ground is false"
    elif farm.max_slope_pct:
        cause = "steep ground, exclusions or the boundary close every way to a substation"
    else:
        cause = "exclusions or the boundary close every way to a substation"

    excluded = farm.excluded_by_name(basis.settings)
    barred = {}
    for site in np.flatnonzero(~basis.survey.reachable | basis.on_standing_line).tolist():
        if site in farm.forbidden:
            barred[site] = Verdict("excluded", "It is left out by sites.forbid.")
        elif site in excluded:
            barred[site] = Verdict("excluded", f"It lies {excluded[site]}.")
        elif basis.on_standing_line[site]:
            barred[site] = Verdict("excluded", "It lies within routing.clearance_m of a cable or road that stands.")
        elif substations + site in walled_in:
            barred[site] = Verdict("unreachable", f"No cable can reach it: it lies {walled_in[substations + site]}.")
        elif site in basis.survey.roadless:
            barred[site] = Verdict("unreachable", f"No road can reach it: {_why_no_road(basis, site)}.")
        elif site in basis.survey.barred_by:
            keys = listing(basis.survey.barred_by[site])
            barred[site] = Verdict("unreachable", f"No cable can reach it: no way was found that keeps {keys}.")
        else:
            barred[site] = Verdict("unreachable", f"No cable can reach it: {cause}.")
    return barred


def _why_no_road(basis: Basis, site: int) -> str:
    elevation = basis.farm.elevation
    if elevation is None:
        return "exclusions or the boundary close every way from an entrance"
    if np.isnan(elevation.at(basis.farm.site_xy[[site]])).all():
        return f"{elevation.name} has no heights there, by which to keep roads.max_grade_pct"
    return "no way from an entrance was found that keeps roads.max_grade_pct, the exclusions and the boundary"


def substation_warnings(survey: Survey) -> list[str]:
    """Name the substations that no cable can leave."""
    substations = survey.farm.substations
    return [
        f"The substation {substations.named([terminal])} lies {place}, so no cable can reach it."
        for terminal, place in _in_cable_exclusions(survey).items()
        if terminal < len(substations)
    ]


def _in_cable_exclusions(survey: Survey) -> dict[int, str]:
    points = shapely.points(survey.farm.terminal_xy)
    found: dict[int, str] = {}
    for exclusion in survey.farm.exclusions:
        if exclusion.applies_to != "sites":
            found = inside(exclusion.features, points) | found
    return found
