"""Geometry packed for the page at about six bytes a vertex. assets/packing.js is the other half."""

from base64 import b64encode

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

STEPS_PER_DEGREE = 1_000_000
POINT, LINE, SHELL, HOLE = range(4)


def unwrapped(lon: ArrayLike, centre_lon: float) -> NDArray[np.float64]:
    """Return longitudes within 180° of the centre, so that a farm on the antimeridian stays in one piece."""
    return (np.asarray(lon, dtype=float) - centre_lon + 180) % 360 - 180 + centre_lon


def pack_geometry(geometries: ArrayLike, centre_lon: float) -> dict[str, str]:
    """Return `paths` (the row, kind and vertex count of each) and `steps` (from each vertex to the next)."""
    paths, rows, kinds = _paths(np.asarray(geometries, dtype=object))
    lon, lat = shapely.get_coordinates(paths).T
    vertices = np.rint(np.column_stack([lat, unwrapped(lon, centre_lon)]) * STEPS_PER_DEGREE).astype(np.int64)
    return {
        "paths": _pack_integers(np.column_stack([rows, kinds, shapely.get_num_coordinates(paths)])),
        "steps": _pack_integers(np.diff(vertices, axis=0, prepend=0)),
    }


def _paths(geometries: NDArray[np.object_]) -> tuple[NDArray[np.object_], NDArray[np.int64], NDArray[np.int64]]:
    """Split geometries into points, lines and rings. Each hole follows its shell."""
    parts, rows = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        rows = rows[owners]
    drawn = shapely.get_num_coordinates(parts) > 0
    parts, rows = parts[drawn], rows[drawn]
    dimensions = shapely.get_dimensions(parts)
    plain = dimensions < 2
    rings, polygons = shapely.get_rings(parts, return_index=True)
    ring_kinds = np.where(np.diff(polygons, prepend=-1) > 0, SHELL, HOLE)
    return (
        np.concatenate([rings, parts[plain]]),
        np.concatenate([rows[polygons], rows[plain]]),
        np.concatenate([ring_kinds, np.where(dimensions[plain] == 0, POINT, LINE)]),
    )


def _pack_integers(values: NDArray[np.int64]) -> str:
    """Return base64 of zigzag varints: seven bits a byte, low bits first, the top bit set while more follow."""
    flat = values.astype(np.int64).reshape(-1, 1)
    rest = ((flat << 1) ^ (flat >> 63)) >> np.arange(0, 35, 7)
    needed = rest > 0
    needed[:, 0] = True
    return b64encode(((rest & 127) | (rest > 127) << 7)[needed].astype(np.uint8).tobytes()).decode()
