"""Sites and substations: their ids, positions and values, checked."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, RecordArray
from windplan.errors import InputError
from windplan.farm.frame import REACH_M, LocalFrame, distances_m, to_wgs84
from windplan.reading.layer import Layer, as_text
from windplan.wording import listing

SAME_POSITION_M = 0.5
# Nearer than this, a site is most likely the substation's own row. It allows for a position typed with four decimals.
ON_SUBSTATION_M = 15.0
MOST_SITES = 50_000

STANDING_POINT = np.dtype(
    [
        ("stands", np.bool_),
        ("is_added", np.bool_),  # it is only in an earlier plan, so its row of the layer has no values
        ("power_mw", np.float64),  # as that plan has it, or NaN
        ("energy_mwh", np.float64),
    ]
)


@dataclass(frozen=True, eq=False)
class Points:
    """Named points of one layer, in file order."""

    layer: Layer
    ids: tuple[str, ...]
    lonlat: FloatArray
    id_column: str | None
    standing: RecordArray | None = None
    """What `[existing]` says of each point."""
    lattice_m: float | None = None
    """The step of the lattice, if the points were generated."""

    @property
    def stands(self) -> BoolArray:
        """For each point, whether its turbine or substation stands already."""
        return np.zeros(len(self), np.bool_) if self.standing is None else self.standing["stands"].copy()

    def __len__(self) -> int:
        return len(self.ids)

    def subset(self, kept: Sequence[int]) -> Points:
        """Return some of the points, by their positions."""
        rows = np.array(kept, np.int64)
        ids = tuple(self.ids[row] for row in rows)
        standing = None if self.standing is None else self.standing[rows]
        return replace(self, layer=self.layer.subset(rows), ids=ids, lonlat=self.lonlat[rows], standing=standing)

    def marked(self, stands: BoolArray) -> Points:
        """Return the points, of which some stand already."""
        standing = np.zeros(len(self), STANDING_POINT)
        standing["stands"] = stands
        standing["power_mw"] = standing["energy_mwh"] = np.nan
        return replace(self, standing=standing)

    def named(self, positions: Collection[int]) -> str:
        """Quote some ids for a message."""
        return listing([f'"{self.ids[position]}"' for position in positions])


def read_points(layer: Layer, id_column: str | None, key: str, prefix: str, taken: Collection[str] = ()) -> Points:
    """Locate and name a layer's points. Those with no name are numbered after `prefix`; `taken` ids are avoided."""
    if layer.frame.empty:
        fault = f"{layer.name} holds no {key}. Check the file, and `layer` and `where` under [{key}]."
        raise InputError(" ".join([fault, *layer.warnings]))
    lonlat = to_wgs84(shapely.get_coordinates(layer.frame.geometry.to_numpy()), layer.frame.crs)
    lost = ~((np.abs(lonlat[:, 0]) <= 360) & (np.abs(lonlat[:, 1]) <= 90))
    if lost.any():
        raise InputError(
            f"{layer.name}: {layer.describe(int(lost.argmax()))} lies nowhere on Earth in {layer.frame.crs.name}. "
            f"Correct it, or give the right crs under [{key}]."
        )
    lonlat[:, 0] -= 360 * np.round(lonlat[:, 0] / 360)
    id_column = id_column or layer.name_column()
    typed = list(as_text(layer.column(id_column, f"{key}.id"))) if id_column else [""] * len(lonlat)
    ids = unique_ids(typed, prefix, taken)
    changed = [position for position, (old, new) in enumerate(zip(typed, ids, strict=True)) if old != new]
    if id_column and changed:
        now = listing([f'"{ids[position]}"' for position in changed])
        layer = layer.warn(f'"{id_column}" is empty or repeated in {layer.rows(changed)}, now called {now}.')
    return Points(layer, ids, lonlat, id_column)


def unique_ids(typed: list[str], prefix: str, taken: Collection[str]) -> tuple[str, ...]:
    """Return ids with a number after each that is repeated or `taken`, and after `prefix` for each that is empty."""
    used = set(taken)
    reserved = used | set(typed)
    copies: dict[str, int] = {}
    ids = []
    for number, name in enumerate(typed, start=1):
        if not name or name in used:
            base = name = name or f"{prefix}{number}"
            while name in reserved:
                copies[base] = copies.get(base, 1) + 1
                name = f"{base}-{copies[base]}"
        used.add(name)
        reserved.add(name)
        ids.append(name)
    return tuple(ids)


def frame_for(sites: Points, substations: Points) -> LocalFrame:
    """Return the farm's frame, once its points are seen to be near each other and distinct."""
    for points, kind in ((sites, "sites"), (substations, "substations")):
        if len(points) > MOST_SITES:
            raise InputError(
                f"{points.layer.name} has {len(points):,} {kind}, over the limit of {MOST_SITES:,}. Split the farm."
            )
    # The site nearest to the median is among the bulk of them, wherever a stray one lies.
    middle = sites.lonlat[np.abs(sites.lonlat - np.median(sites.lonlat, axis=0)).sum(axis=1).argmin()]
    for points in (sites, substations):
        apart_m = distances_m(points.lonlat, middle)
        far = int(apart_m.argmax())
        if apart_m[far] > REACH_M:
            lon, lat = points.lonlat[far]
            swapped = abs(lon) <= 90 and distances_m(np.array([[lat, lon]]), middle)[0] < REACH_M
            raise InputError(
                f"{points.layer.name}: {points.named([far])} (lat {lat:.4f}, lon {lon:.4f}) lies "
                f"{apart_m[far] / 1000:,.0f} km from the sites of {sites.layer.name} (lat {middle[1]:.4f}, "
                f"lon {middle[0]:.4f}). "
                + (
                    "Latitude and longitude look swapped in one: write LAT,LON, or give a file swap_xy = true."
                    if swapped
                    else "Check its position and the CRS."
                )
            )
    frame = LocalFrame.around(np.vstack([sites.lonlat, substations.lonlat]))
    for points in (sites, substations):
        _refuse_twins(points, frame)
    return frame


def warn_of_sites_on_substations(sites: Points, substations: Points) -> Points:
    """Return the sites, with a warning that names those that stand on a substation."""
    frame = frame_for(sites, substations)
    apart_m, nearest = KDTree(frame.to_local(substations.lonlat)).query(frame.to_local(sites.lonlat))
    found = [
        f"{sites.layer.describe(site)} is {apart_m[site]:.0f} m from substation {substations.named([nearest[site]])}"
        for site in np.flatnonzero(apart_m < ON_SUBSTATION_M).tolist()
    ]
    if not found:
        return sites
    cure = "If it is the substation itself, remove its row, or choose the turbines with `where` under [sites]."
    return replace(sites, layer=sites.layer.warn(f"{listing(found)}, yet counts as a turbine site. {cure}"))


def _refuse_twins(points: Points, frame: LocalFrame) -> None:
    xy = frame.to_local(points.lonlat)
    repeated = pd.DataFrame(xy).duplicated().to_numpy()
    # Exact repeats are found first: thousands at one position would make the search below quadratic.
    twins = repeated if repeated.any() else KDTree(xy).query(xy, k=2)[0][:, 1] < SAME_POSITION_M
    if twins.any():
        pair = np.flatnonzero(np.hypot(*(xy - xy[twins.argmax()]).T) < SAME_POSITION_M)
        raise InputError(
            f"{points.layer.name}: {points.layer.rows(pair)} ({points.named(pair)}) are at the same position. "
            "Remove one of them."
        )
