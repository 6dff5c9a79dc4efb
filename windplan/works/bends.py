"""The bends of a road that are too sharp for a long load, and so need widening."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray

# To turn by more within this length takes a radius under 45 m, the least that hauliers ask for.
SHARP_DEG = 65.0
_WITHIN_M = 50.0


class Bend(NamedTuple):
    xy: FloatArray
    turn_deg: float


def turns_deg(before_xy: FloatArray, at_xy: FloatArray, after_xy: FloatArray) -> FloatArray:
    """Return by how much a road turns at each of some points, positive to the left."""
    return np.angle(((after_xy - at_xy) @ (1, 1j)) * np.conj((at_xy - before_xy) @ (1, 1j)), deg=True)


def sharp_bends(xy: FloatArray) -> list[Bend]:
    """Return the sharp bends of a road with some points. Corners that turn the same way and close together are one."""
    turns = turns_deg(xy[:-2], xy[1:-1], xy[2:])
    along_m = np.hypot(*np.diff(xy, axis=0).T).cumsum()[:-1]
    bends: list[Bend] = []
    counted_to = 0
    for first in range(len(turns)):
        totals = turns[first : along_m.searchsorted(along_m[first] + _WITHIN_M, "right")].cumsum()
        last = int(np.abs(totals).argmax())
        if abs(totals[last]) <= SHARP_DEG:
            continue
        if first < counted_to and totals[last] * bends[-1].turn_deg > 0:
            bends[-1] = bends[-1]._replace(turn_deg=bends[-1].turn_deg + turns[counted_to : first + last + 1].sum())
        else:
            corner = first + int(np.abs(turns[first : first + last + 1]).argmax())
            bends.append(Bend(xy[1 + corner], float(totals[last])))
        counted_to = max(counted_to, first + last + 1)
    return bends
