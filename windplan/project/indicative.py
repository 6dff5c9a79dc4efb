"""The cables that stand in where a project lists none: three single-core aluminium XLPE cables, buried in trefoil."""

from typing import NamedTuple

from windplan.project.settings import CableTable

# IEC 60502-2, table B.19: what one to six circuits keep of their rating, 200 mm apart.
GROUPING_FACTORS = [1.0, 0.83, 0.73, 0.68, 0.63, 0.61]
JUNCTION_COST = 15_000.0
# Aluminium under XLPE withstands so many amperes for one second, for each mm^2.
_WITHSTAND_A_PER_MM2 = 94
# At 66 kV the thicker insulation costs more, and sets the conductors further apart.
_COST_FACTOR_AT_66_KV = 1.3
_REACTANCE_FACTOR_AT_66_KV = 1.1


class _Conductor(NamedTuple):
    area_mm2: int
    ampacity_a: float
    cost_per_m: float
    resistance_ohm_per_km: float
    reactance_ohm_per_km: float


# The ratings are those of IEC 60502-2, table B.3, at 20 °C and 1.5 K m/W. It ends at 400 mm^2; the last continues its
# trend. The other figures are round ones, from no maker or market.
_AT_33_KV = (
    _Conductor(95, 221, 40, 0.41, 0.13),
    _Conductor(150, 281, 52, 0.265, 0.125),
    _Conductor(240, 367, 70, 0.16, 0.115),
    _Conductor(400, 470, 98, 0.10, 0.105),
    _Conductor(630, 585, 135, 0.063, 0.10),
)


def indicative_areas_mm2() -> list[int]:
    """Return the cross-section of each cable's conductor."""
    return [each.area_mm2 for each in _AT_33_KV]


def indicative_cables(voltage_kv: float) -> list[CableTable]:
    """Return the cables for 33 or 66 kV."""
    is_66_kv = voltage_kv == 66
    return [
        CableTable(
            name=f"{each.area_mm2} Al",
            ampacity_a=each.ampacity_a,
            cost_per_m=each.cost_per_m * (_COST_FACTOR_AT_66_KV if is_66_kv else 1),
            resistance_ohm_per_km=each.resistance_ohm_per_km,
            reactance_ohm_per_km=each.reactance_ohm_per_km * (_REACTANCE_FACTOR_AT_66_KV if is_66_kv else 1),
            withstand_ka=_WITHSTAND_A_PER_MM2 * each.area_mm2 / 1000,
        )
        for each in _AT_33_KV
    ]
