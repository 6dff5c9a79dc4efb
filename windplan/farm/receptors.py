"""The layers of `[noise]`: the receptors, the points at which they listen, and the heights of the ground."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.features import Features, localise
from windplan.farm.frame import LocalFrame
from windplan.farm.points import Points, read_points, unique_ids
from windplan.farm.rasters import Raster, load_raster
from windplan.project import Project
from windplan.reading import Layer, read_layer
from windplan.reading.layer import as_text
from windplan.reading.rasters import RasterSource
from windplan.wording import counted, listing

# A hundred turbines this far away make about 20 dB(A) together.
EARSHOT_M = 10_000.0
# Between two points of an outline, a turbine 400 m away is at most 0.03 dB louder than at them.
_ALONG_OUTLINE_M = 50.0
_OUTLINE_DETAIL_M = 1.0
# A turbine inside an area is never far from one of its points.
_ACROSS_AREA_M = 200.0
_MOST_POINTS = 50_000


@dataclass(frozen=True, eq=False)
class NoiseLayers:
    """Each whole, and in its own CRS."""

    receptors: Layer
    neighbours: Points | None


@dataclass(frozen=True, eq=False)
class Receptors:
    """The homes within earshot. A point listens at itself, and an area at many points, of which the loudest counts."""

    layer: Layer
    """One feature for each receptor."""
    ids: tuple[str, ...]
    xy: FloatArray
    """The points at which they listen."""
    owner: IntArray
    """The receptor of each point."""
    outlines: Features
    """Those that are more than points, for display."""
    neighbours: Points | None
    """Those of `noise.neighbours`."""
    heights: Raster | None
    """The elevation as far as the receptors, with no gaps."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.layer.warnings + (self.neighbours.layer.warnings if self.neighbours else ())

    def ground_m(self, xy: FloatArray) -> FloatArray:
        """Return the ground's elevation at some points. Beyond the raster it is that of its edge."""
        if self.heights is None:
            return np.zeros(len(xy))
        from scipy import ndimage

        places = self.heights.pixels(xy)[:, ::-1].T - 0.5
        return ndimage.map_coordinates(self.heights.values, places, np.float64, order=1, mode="nearest")

    def loudest_points(self, level: FloatArray) -> IntArray:
        """Return for each receptor the one of its points with the highest level."""
        order = np.lexsort((-level, self.owner))
        return order[np.searchsorted(self.owner[order], np.arange(len(self.ids)))]


def read_noise_layers(project: Project) -> NoiseLayers | None:
    table, crs = project.settings.noise, project.settings.crs
    if table is None:
        return None
    receptors = read_layer(table.receptors, "noise.receptors", "any", folder=project.folder, crs=crs)
    if receptors.frame.empty:
        fault = f"{receptors.name} holds no receptors. Check the file, and `layer` and `where` of noise.receptors."
        raise InputError(" ".join([fault, *receptors.warnings]))
    neighbours = None
    if table.neighbours:
        layer = read_layer(table.neighbours, "noise.neighbours", "points", folder=project.folder, crs=crs)
        neighbours = read_points(layer, table.neighbours.id, "noise.neighbours", "N")
    return NoiseLayers(receptors, neighbours)


def load_receptors(
    layers: NoiseLayers, id_column: str | None, elevation: RasterSource | None, frame: LocalFrame, site_xy: FloatArray
) -> Receptors:
    """Return the receptors within earshot of some sites."""
    farm = shapely.multipoints(site_xy).convex_hull
    features = localise(layers.receptors, frame, farm.buffer(EARSHOT_M), "noise.receptors")
    features = features.subset(shapely.dwithin(features.shapes, farm, EARSHOT_M))
    if not len(features.shapes):
        raise InputError(
            f"{layers.receptors.name} has no receptor within {EARSHOT_M / 1000:g} km of the sites. "
            "Check that it is the right file for noise.receptors, and its CRS and `where`."
        )
    # The parts of one feature have its row number, and are one receptor.
    rows, first_part, owner_of_part = np.unique(features.layer.frame.index, return_index=True, return_inverse=True)
    layer = features.layer.subset(first_part)
    if far := layers.receptors.frame.index.nunique() - len(rows):
        layer = layer.warn(f"left out {counted(far, 'receptor')} over {EARSHOT_M / 1000:g} km from the sites.")
    layer, ids = _named(layer, id_column)
    xy, part = _listening_points(features.shapes)
    if len(xy) > _MOST_POINTS:
        raise InputError(
            f"{layer.name} has {len(xy):,} points to listen at, over the limit of {_MOST_POINTS:,}. "
            "Keep the homes nearest the farm, or give each village as one area."
        )
    receptors = Receptors(
        layer=layer,
        ids=ids,
        xy=xy,
        owner=owner_of_part[part],
        outlines=features.subset(shapely.get_dimensions(features.shapes) > 0),
        neighbours=_near(layers.neighbours, frame, farm) if layers.neighbours else None,
        heights=None,
    )
    return _with_heights(receptors, elevation, frame, farm) if elevation else receptors


def _near(neighbours: Points, frame: LocalFrame, farm: Geometry) -> Points:
    """Return the neighbours that could be within earshot of a receptor, so that a national register will do."""
    is_near = shapely.dwithin(farm, shapely.points(frame.to_local(neighbours.lonlat)), 2 * EARSHOT_M)
    reach = f"{2 * EARSHOT_M / 1000:g} km"
    if not is_near.any():
        raise InputError(
            f"{neighbours.layer.name} has no turbine within {reach} of the sites. "
            "Check its CRS, or remove noise.neighbours."
        )
    near = neighbours.subset(np.flatnonzero(is_near).tolist())
    if far := len(neighbours) - len(near):
        near = replace(near, layer=near.layer.warn(f"left out {counted(far, 'turbine')} over {reach} from the sites."))
    return near


def _named(layer: Layer, id_column: str | None) -> tuple[Layer, tuple[str, ...]]:
    """A receptor with no name goes by its row in the file."""
    id_column = id_column or layer.name_column()
    typed = as_text(layer.column(id_column, "noise.receptors.id")) if id_column else [""] * len(layer.frame)
    names = [name or f"R{row}" for name, row in zip(typed, layer.frame.index, strict=True)]
    ids = unique_ids(names, "R", ())
    if changed := [place for place, name in enumerate(names) if name != ids[place]]:
        now = listing([f'"{ids[place]}"' for place in changed])
        layer = layer.warn(f'"{id_column}" is repeated in {layer.rows(changed)}, now called {now}.')
    return layer, ids


def _listening_points(shapes: np.ndarray) -> tuple[FloatArray, IntArray]:
    """Return points at the corners, along the edges and across the inside of shapes, and the shape of each."""
    outlines = shapely.segmentize(shapely.simplify(shapes, _OUTLINE_DETAIL_M), _ALONG_OUTLINE_M)
    xy, shape = shapely.get_coordinates(shapely.extract_unique_points(outlines), return_index=True)
    points, owners = [xy], [shape]
    for wide in np.flatnonzero(shapely.area(shapes) > _ACROSS_AREA_M**2):
        west, south, east, north = shapes[wide].bounds
        grid = np.mgrid[west:east:_ACROSS_AREA_M, south:north:_ACROSS_AREA_M].reshape(2, -1).T
        points.append(grid[shapely.contains_xy(shapes[wide], grid)])
        owners.append(np.full(len(points[-1]), wide))
    return np.vstack(points), np.concatenate(owners)


def _with_heights(receptors: Receptors, elevation: RasterSource, frame: LocalFrame, farm: Geometry) -> Receptors:
    """Read the elevation again, as the farm's own ends where its cables do."""
    from scipy import ndimage

    raster = load_raster(elevation, frame, farm.buffer(EARSHOT_M), shapely.get_coordinates(farm), smooth=True)
    is_gap = np.isnan(raster.values)
    if is_gap.all():
        layer = receptors.layer.warn(f"{raster.name} has no heights here, so sound is taken to cross flat ground.")
        return replace(receptors, layer=layer)
    layer = receptors.layer
    if len(missed := np.unique(receptors.owner[np.isnan(raster.at(receptors.xy))])):
        names = listing([f'"{receptors.ids[receptor]}"' for receptor in missed])
        layer = layer.warn(f"{raster.name} has no height at {names}, so the nearest that it has is used.")
    if is_gap.any():
        nearest = ndimage.distance_transform_edt(is_gap, return_distances=False, return_indices=True)
        raster = replace(raster, values=raster.values[tuple(nearest)])
    return replace(receptors, layer=layer, heights=raster)
