"""Sites that a project requires, forbids, moves or adds by name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.frame import REACH_M, LocalFrame, distances_m
from windplan.farm.points import SAME_POSITION_M, Points
from windplan.project.layer_tables import SitesTable
from windplan.project.settings import Settings
from windplan.project.validation import suggest
from windplan.wording import listing


def among(sites: Points, names: Iterable[str]) -> BoolArray:
    """Mark the sites with some ids."""
    return np.isin(np.array(sites.ids, object), list(names))


def named_sites(sites: Points, table: SitesTable) -> BoolArray:
    """Mark the sites that are required, placed by hand or stand. The plan answers for them, even if generated."""
    return among(sites, [*table.require, *table.placed_by_hand]) | sites.stands


def refuse_unknown_ids(sites: Points, names: Iterable[str], key: str) -> None:
    for name in names:
        if name not in sites.ids:
            cure = suggest(name, sites.ids, "ids")
            raise InputError(f'{key} names "{name}", but {sites.layer.name} has no such site. {cure}')


def with_added(sites: Points, substations: Points, settings: Settings) -> Points:
    """Return the sites followed by those of `sites.add`. Each takes its nearest site's values, and no other column."""
    added = settings.sites.add
    if not added:
        return sites
    lonlat = np.array([(lon, lat) for lat, lon in added.values()])
    nearest = []
    for name, place in zip(added, lonlat, strict=True):
        if name in (*sites.ids, *substations.ids):
            raise InputError(f'sites.add names "{name}", which is taken. Choose another id, or use sites.move.')
        apart_m = distances_m(sites.lonlat, place)
        if apart_m.min() > REACH_M:
            raise InputError(
                f'sites.add puts "{name}" {apart_m.min() / 1000:,.0f} km from the nearest site. '
                "Give the latitude first and then the longitude, in degrees."
            )
        nearest.append(int(apart_m.argmin()))

    new = np.arange(len(sites), len(sites) + len(added))
    grown = replace(sites.subset([*range(len(sites)), *nearest]), ids=(*sites.ids, *added))
    frame = grown.layer.frame.copy()
    frame.index = [*sites.layer.frame.index, *(f'"{name}" of sites.add' for name in added)]
    titles = frame.columns.drop(frame.geometry.name)
    copied = [title for title in titles if str(title).casefold() in _value_columns(settings)]
    for title in titles.drop(copied):
        own = added if title == sites.id_column else [None] * len(added)
        frame[title] = np.array([*frame[title][: len(sites)], *own], object)
    layer = replace(grown.layer, frame=frame)
    if copied:
        pairs = [f'"{name}" from "{sites.ids[site]}"' for name, site in zip(added, nearest, strict=True)]
        columns = listing([f'"{title}"' for title in copied])
        layer = layer.warn(f"sites.add takes {columns} from the nearest site: {listing(pairs)}.")
    grown = at_places(replace(grown, layer=layer), new, lonlat)
    for site in new.tolist():
        _refuse_taken_place(grown, site, grown.lonlat, "sites.add")
    return grown


def _value_columns(settings: Settings) -> set[str]:
    """Return the titles, in small letters, of the columns that give a site its value, its turbine and its sound."""
    sites, noise = settings.sites, settings.noise
    named = [sites.penalty, sites.power_mw, sites.energy_mwh, sites.turbine, sites.hub_height_m]
    if settings.finance:
        named += dict(settings.finance).values()
    sound = [noise.sound_power_dba, noise.hub_height_m] if noise else []
    return {title.casefold() for title in (*named, *sound) if isinstance(title, str)}


def with_moves(sites: Points, table: SitesTable) -> Points:
    """Check the ids that shape the routes, and return the sites at their new places."""
    refuse_unknown_ids(sites, table.forbid, "sites.forbid")
    refuse_unknown_ids(sites, table.move, "sites.move")
    if not table.move:
        return sites

    moved = [sites.ids.index(name) for name in table.move]
    lonlat = sites.lonlat.copy()
    lonlat[moved] = [(lon, lat) for lat, lon in table.move.values()]
    for site in moved:
        _refuse_far_move(sites.ids[site], sites.lonlat[site], lonlat[site])
        _refuse_taken_place(sites, site, lonlat, "sites.move")
    sites = at_places(sites, np.array(moved), lonlat[moved])
    layer = sites.layer
    columns = [f"sites.{key}" for key in ("energy_mwh", "penalty") if isinstance(getattr(table, key), str)]
    if columns:
        layer = layer.warn(f"sites.move leaves {listing(columns)} of {sites.named(moved)} as for the former place.")
    return replace(sites, layer=layer)


def at_places(sites: Points, moved: IntArray, lonlat: FloatArray) -> Points:
    """Return the sites, some of them at other places."""
    frame, all_lonlat = sites.layer.frame, sites.lonlat.copy()
    all_lonlat[moved] = lonlat
    points = frame.geometry.to_numpy().copy()
    points[moved] = shapely.points(LocalFrame.around(sites.lonlat).placement(frame.crs).from_lonlat(lonlat))
    layer = replace(sites.layer, frame=frame.assign(**{frame.geometry.name: points}).set_crs(frame.crs))
    return replace(sites, layer=layer, lonlat=all_lonlat)


def _refuse_far_move(name: str, old_lonlat: np.ndarray, new_lonlat: np.ndarray) -> None:
    apart_m = distances_m(new_lonlat[None], old_lonlat)[0]
    if apart_m > REACH_M:
        lon, lat = old_lonlat
        raise InputError(
            f'sites.move takes "{name}" {apart_m / 1000:,.0f} km from its place at {lat:.5f}, {lon:.5f}. '
            "Give the latitude first and then the longitude, in degrees."
        )


def _refuse_taken_place(sites: Points, site: int, new_lonlat: np.ndarray, key: str) -> None:
    is_there = distances_m(new_lonlat, new_lonlat[site]) < SAME_POSITION_M
    is_there[site] = False
    if is_there.any():
        name, other = sites.ids[site], sites.ids[is_there.argmax()]
        raise InputError(
            f'{key} puts "{name}" at the same position as "{other}". '
            f'Give another position, or forbid "{name}" and require "{other}".'
        )
