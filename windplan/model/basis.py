"""The design basis: all that a layout is priced and judged by."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.farm import Farm
from windplan.farm.values import SiteValues
from windplan.ground import Ground, build_ground, segment_costs
from windplan.ground.banks import NO_BANKS
from windplan.ground.build import SAME_LINE_M
from windplan.ground.obstacles import NO_OBSTACLES
from windplan.model.cabling import Cabling, cabling_of
from windplan.model.catalogue import SLACK_MW
from windplan.model.layout import Layout
from windplan.model.limits import Limits, limits_of
from windplan.model.noise import Noise, noise_of
from windplan.model.noise_limits import NoiseRow, noise_rows
from windplan.model.spacing import prevailing_deg
from windplan.model.standing import Standing, standing_of
from windplan.model.wakes import Wakes, wakes_of
from windplan.model.works import WorksBasis
from windplan.project.settings import Settings
from windplan.routing.survey import Survey


@dataclass(frozen=True, eq=False)
class Basis:
    """A project's ground, site values and rules."""

    survey: Survey
    ground: Ground
    values: SiteValues
    limits: Limits
    cabling: Cabling | None
    """None where all cable has one price, which is part of the trench's."""
    wakes: Wakes | None
    settings: Settings
    works: WorksBasis | None
    """None where a project has only turbines and cables."""
    noise: Noise | None = None
    _opened: dict[tuple[float, bool], Ground] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, survey: Survey, ground: Ground, values: SiteValues, settings: Settings) -> Basis:
        farm, routing = survey.farm, settings.routing
        firm_clearance_m = 0.0 if routing.is_left_to_default("clearance_m") else routing.clearance_m
        bearing_deg = prevailing_deg(settings.limits, farm)
        limits = limits_of(settings.limits, farm.site_xy, np.nan_to_num(values.power_mw), firm_clearance_m, bearing_deg)
        noise = noise_of(farm, settings)
        if noise:
            limits = limits.with_rows(*noise_rows(noise))
        return cls(
            survey=survey,
            ground=ground,
            values=values,
            limits=limits.excusing(farm.standing_sites) if farm.existing else limits,
            cabling=cabling_of(settings),
            wakes=wakes_of(farm, values, settings),
            settings=settings,
            works=WorksBasis(farm, settings) if settings.has_works else None,
            noise=noise,
        )

    @property
    def farm(self) -> Farm:
        return self.survey.farm

    @cached_property
    def standing(self) -> Standing | None:
        """The network that stands. Raises InputError if it is loose or overloaded."""
        if self.farm.existing is None:
            return None
        return standing_of(self.farm, self.power_mw, self.cabling, self.settings.layouts.snap_m)

    def built_by(self, layout: Layout) -> BoolArray:
        """Mark the sites that some new runs build, and those that stand."""
        return (self.standing.added_to(layout) if self.standing else layout).built

    @cached_property
    def on_standing_line(self) -> BoolArray:
        """For each site, whether a cable or a road that stands comes within the clearance, and leaves no room."""
        farm = self.farm
        is_near = np.zeros(len(farm.sites), np.bool_)
        if self.standing and self.clearance_m:
            lines = shapely.STRtree(np.concatenate([self.standing.lines, farm.standing_roads, farm.standing_export]))
            is_near[lines.query(shapely.points(farm.site_xy), "dwithin", self.clearance_m)[0]] = True
        return is_near & ~farm.standing_sites

    @property
    def power_mw(self) -> FloatArray:
        """Each site's power, or 0 where it is unknown and so plays no part."""
        return np.nan_to_num(self.values.power_mw)

    @property
    def too_large(self) -> BoolArray:
        """For each site, whether its turbine gives more than any cable carries."""
        most_mw = self.cabling.catalogue.most_mw if self.cabling else np.inf
        has_no_cable = self.cabling is not None and self.cabling.catalogue.is_too_thin.all()
        return ((self.power_mw > most_mw + SLACK_MW) | has_no_cable) & ~self.farm.standing_sites

    @cached_property
    def too_loud(self) -> BoolArray:
        """For each optional site, whether it takes a home over its limit with no more than the required turbines."""
        required = self.values.required
        is_over = np.zeros(len(required), np.bool_)
        for row in self.limits.rows:
            if isinstance(row, NoiseRow):
                is_over |= row.weights > -row.excess(float(row.weights @ required))
        return is_over & ~required

    @property
    def clearance_m(self) -> float:
        return self.settings.routing.clearance_m

    @property
    def may_waive_clearance(self) -> bool:
        """Whether the clearance is only the default, which gives way with a warning where it cannot be kept."""
        return self.settings.routing.is_left_to_default("clearance_m")

    @property
    def branches_anywhere(self) -> bool:
        return self.settings.branches_anywhere

    @property
    def sharing_matters(self) -> bool:
        """Whether it changes a layout's cost which circuits lie in one trench."""
        if self.cabling is None or not self.cabling.share_trenches:
            return False
        return bool(
            self.ground.cost_per_m
            or self.farm.crossings
            or np.ptp(self.cabling.catalogue.derating)
            or self.settings.electrical.derating
        )

    @property
    def open_ground(self) -> Ground | None:
        """The ground on which runs may be pulled taut, unless they must keep to the corridors."""
        return self.ground if self.settings.routing.open_ground else None

    def ground_under(self, segments: FloatArray, on_corridor_m: float) -> Ground:
        """Return a cost model that gives some finished trenches a price, even where they cross closed ground."""
        if on_corridor_m <= SAME_LINE_M:
            usual = self.ground._replace(tolerance_m=on_corridor_m, banks=NO_BANKS)
            if np.isfinite(segment_costs(usual, segments)).all():
                return usual
        return self.opened_ground(on_corridor_m, even_if_steep=True)

    def opened_ground(self, on_corridor_m: float, *, even_if_steep: bool) -> Ground:
        """Return the cost model without the exclusions, the boundary and the rules of crossings."""
        key = on_corridor_m, even_if_steep
        if key not in self._opened:
            obstacles = replace(NO_OBSTACLES, crosses_steep_ground=even_if_steep)
            self._opened[key] = build_ground(self.farm, obstacles, self.settings, tolerance_m=on_corridor_m)
        return self._opened[key]
