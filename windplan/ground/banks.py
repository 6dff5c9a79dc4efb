"""The setback and the least angle of each layer of crossings, and its lines as the kernels need them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import FloatArray, IntArray
from windplan.farm import Farm
from windplan.geometry import segments_of
from windplan.ground.crossings import merged
from windplan.ground.grid import Grid, build_grid
from windplan.project.settings import Settings

# Routes are planned so much more strictly than they are judged, which the rounding of their files may use up.
_SPARE_M = 0.02
_SPARE_DEG = 0.5
# A right angle cannot be hit exactly.
STEEPEST_DEG = 89.0
# The band of a line that bends is a little wider than that of a straight one.
_BEND_ALLOWANCE = 1.02
# However shallow a crossing may be, a trench leaves a corridor or a site in the band at this angle or more.
_LEAST_LEAVING_DEG = 30.0
# A trench that crosses a line this near a corridor or a site does so on it.
TOUCH_M = 0.06
# A crossing is straight this far on both sides, or a kink of a few centimetres would keep any angle.
LEAST_STRAIGHT_M = 2.0
# Buffers simplify their lines by up to a hundredth of their width.
_BANK_SHARE = 1.012
_BANK_SPARE_M = 0.05

# The columns of `Banks.near`.
BEGIN, END, LAYER, MEETS, SINE = range(5)


class LineRule(NamedTuple):
    """What one layer of crossings asks for. Each is off at 0."""

    setback_m: float
    min_angle_deg: float

    @property
    def reach_m(self) -> float:
        """How far from a crossing a trench may still be within the setback."""
        return self._slant_m(self.min_angle_deg) if self.min_angle_deg else math.inf

    @property
    def leaving_m(self) -> float:
        """How far from a corridor, site or substation a trench may still be within the setback."""
        return self._slant_m(max(self.min_angle_deg, _LEAST_LEAVING_DEG))

    @property
    def bank_m(self) -> float:
        """How far from the lines a trench can follow them, and turn to cross."""
        least_m = LEAST_STRAIGHT_M if self.min_angle_deg else 0.0
        return max(self.setback_m, least_m) * _BANK_SHARE + _BANK_SPARE_M if any(self) else 0.0

    def _slant_m(self, angle_deg: float) -> float:
        return _BEND_ALLOWANCE * self.setback_m / math.sin(math.radians(angle_deg))


def line_rules(settings: Settings) -> list[LineRule]:
    return [LineRule(table.setback_m, table.min_angle_deg) for table in settings.crossings]


class Banks(NamedTuple):
    """The segments of the lines that have a rule, and for each layer the rule as it is planned."""

    grid: Grid
    xy: FloatArray
    layer: IntArray
    setback_m: FloatArray
    least_sine: FloatArray
    reach_m: FloatArray
    leaving_m: FloatArray
    bank_m: FloatArray
    widest_m: float
    terminal_xy: FloatArray
    """The sites and substations that lie near a line."""
    waived: FloatArray
    """Straight stretches on which the rules do not hold."""
    visit: IntArray
    near: FloatArray
    """The segments near one trench: where it is in their band, and where and how steeply it meets them."""
    breach_m: FloatArray
    """How much of the last trench broke a rule."""


NOTHING_WAIVED = np.empty((0, 4))


def banks_of(farm: Farm, rules: Sequence[LineRule], waived: FloatArray = NOTHING_WAIVED) -> Banks:
    """Return a farm's crossing lines under one rule for each layer."""
    lines = [
        merged(crossing.shapes if any(rule) else crossing.shapes[:0])
        for crossing, rule in zip(farm.crossings, rules, strict=True)
    ]
    return _banks(lines, rules, farm.area.bounds, farm.terminal_xy, waived)


def _banks(
    lines: Sequence[np.ndarray],
    rules: Sequence[LineRule],
    box: tuple[float, float, float, float],
    terminal_xy: FloatArray,
    waived: FloatArray,
) -> Banks:
    every_line = np.concatenate([np.empty(0, object), *lines])
    xy, line = segments_of(every_line)
    layer = np.repeat(np.arange(len(lines)), [len(own) for own in lines])[line]
    planned = [_with_spare(rule) for rule in rules]
    widest_m = max((rule.bank_m for rule in rules), default=0.0) + TOUCH_M
    beside = shapely.STRtree(every_line).query(shapely.points(terminal_xy), "dwithin", widest_m)[0]
    return Banks(
        grid=build_grid(xy, box, widest_m),
        xy=np.ascontiguousarray(xy),
        layer=layer,
        setback_m=np.array([rule.setback_m for rule in planned], np.float64),
        least_sine=np.sin(np.radians([rule.min_angle_deg for rule in planned])),
        reach_m=np.array([rule.reach_m for rule in planned], np.float64),
        leaving_m=np.array([rule.leaving_m for rule in planned], np.float64),
        bank_m=np.array([rule.bank_m for rule in rules], np.float64),
        widest_m=widest_m,
        terminal_xy=np.ascontiguousarray(terminal_xy[np.unique(beside)]),
        waived=np.ascontiguousarray(waived),
        visit=np.zeros(len(xy) + 1, np.int64),
        near=np.empty((len(xy) + 1, 5)),
        breach_m=np.zeros(1),
    )


def _with_spare(rule: LineRule) -> LineRule:
    return LineRule(
        # The kernels' band is never narrower than a touch, and a crossing must reach through it.
        setback_m=max(rule.setback_m + _SPARE_M, TOUCH_M) if rule.setback_m else 0.0,
        min_angle_deg=min(rule.min_angle_deg + _SPARE_DEG, STEEPEST_DEG) if rule.min_angle_deg else 0.0,
    )


NO_BANKS = _banks([], [], (0.0, 0.0, 1.0, 1.0), np.empty((0, 2)), NOTHING_WAIVED)
