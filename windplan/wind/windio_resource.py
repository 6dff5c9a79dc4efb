"""The wind resource of a windIO file: Weibull sectors, a table or a time series, for one place or many."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pcst.compiled import FloatArray
from windplan.project.windio_system import farm_layouts
from windplan.project.yaml_nodes import Node
from windplan.wind.files import File
from windplan.wind.rose import SHAPE_RANGE, Rose, RoseGrid, binned_rose, check_extent, weibull_rose
from windplan.wind.series import rose_of_series, warn_if_short

_DIRECTION, _SPEED, _TIME = "wind_direction", "wind_speed", "time"
_TURBINE = "wind_turbine"


@dataclass(frozen=True)
class _Resource:
    """A resource's variables at one place and height, which `at` gives as an index for each such dimension."""

    node: Node
    at: dict[str, int]
    turbines: int = 0
    arrays: dict[str, FloatArray] = field(default_factory=dict)

    def array(self, variable: Node) -> FloatArray:
        """Return all of a variable's numbers, which are parsed once for all places."""
        if variable.key not in self.arrays:
            data = replace(variable.within("data"), key=variable.key)
            self.arrays[variable.key] = data.numbers(gaps=_TIME in self.node)
        return self.arrays[variable.key]

    def axis(self, key: str) -> FloatArray:
        return self.array(self.node[key]).ravel()

    def values(self, variable: Node, sizes: dict[str, int]) -> FloatArray:
        """Return a variable with the dimensions of `sizes`, repeated along those that it lacks."""
        data = self.array(variable)
        dims = [name.text for name in variable["dims"].listed()] or list(sizes)[: data.ndim]
        if len(set(dims)) != data.ndim or len(dims) != data.ndim or not set(dims) <= {*sizes, *self.at}:
            raise variable.error(f"{variable.key} has the dims [{', '.join(dims[:6])}]. Give it [{', '.join(sizes)}].")
        for name, size in zip(dims, data.shape, strict=True):
            if size != (sizes[name] if name in sizes else _size(self, name)):
                raise variable.error(f"{variable.key} has {data.size} values. Give one for each {' and '.join(dims)}.")
        data = data[tuple(self.at.get(name, slice(None)) for name in dims)]
        kept = [name for name in dims if name in sizes]
        data = np.transpose(data, [kept.index(name) for name in sizes if name in kept])
        shape = [size if name in kept else 1 for name, size in sizes.items()]
        return np.broadcast_to(data.reshape(shape), tuple(sizes.values()))


def _size(resource: _Resource, dimension: str) -> int:
    return resource.turbines if dimension == _TURBINE else len(resource.axis(dimension))


def read_windio_resource(file: File, height_m: float | None) -> Rose | RoseGrid:
    """Read the resource of a system, a site or a file of its own. Of one place, the height nearest to `height_m`."""
    document = file.document()
    node = document.within("site", "energy_resource", "wind_resource")
    if _DIRECTION not in node:
        raise node.error("it has no wind_resource with a wind_direction. Name a windIO resource, site or system.")
    resource = _Resource(node, {})
    xy, indices = _places(resource, document)
    resource = replace(resource, turbines=len(xy))
    has_levels = isinstance(node["height"].value, list)
    heights_m = resource.axis("height") if has_levels else np.zeros(1)

    def place_of(record: int) -> _Resource:
        point, level = divmod(record, len(heights_m))
        at = {name: int(index[point]) for name, index in indices.items()}
        return replace(resource, at=at | ({"height": level} if has_levels else {}))

    def rose_at(record: int) -> Rose:
        return _rose(file, place_of(record))

    if len(xy) <= 1:
        return rose_at(int(np.abs(heights_m - height_m).argmin() if height_m else heights_m.argmax()))
    records = range(len(xy) * len(heights_m))
    stated_m = np.tile(heights_m, len(xy)) if has_levels else np.array([_height_m(place_of(each)) for each in records])
    return RoseGrid(np.repeat(xy, len(heights_m), axis=0), stated_m, rose_at)


def _places(resource: _Resource, document: Node) -> tuple[FloatArray, dict[str, np.ndarray]]:
    """Return the points at which the wind is given, and each one's index in the dimensions of place."""
    node = resource.node
    if "x" not in node or "y" not in node:
        if any(name.text == _TURBINE for key in _given(node) for name in node[key]["dims"].listed()):
            xy = _turbine_positions(document)
            return xy, {_TURBINE: np.arange(len(xy))}
        return np.empty((0, 2)), {}
    x, y = resource.axis("x"), resource.axis("y")
    if _TURBINE in node or _TURBINE in [name.text for name in node["x"]["dims"].listed()]:
        if len(x) != len(y):
            raise node.error(f"its resource has {len(x)} x and {len(y)} y. Give each wind_turbine one of each.")
        return np.column_stack([x, y]), {_TURBINE: np.arange(len(x))}
    if len(x) * len(y) > max(resource.array(node[key]).size for key in _given(node)):
        return np.empty((0, 2)), {}
    columns, rows = np.indices((len(x), len(y))).reshape(2, -1)
    return np.column_stack([x[columns], y[rows]]), {"x": columns, "y": rows}


def _turbine_positions(document: Node) -> FloatArray:
    """Return the layout that a resource by wind_turbine is for, where it has no positions itself."""
    layouts = [layout for farm in document["wind_farm"].listed() for layout in farm_layouts(farm).values()]
    if len(layouts) == 1:
        x, y = (layouts[0]["coordinates"][axis].numbers(1) for axis in "xy")
        if len(x) == len(y):
            return np.column_stack([x, y])
    raise document.error(
        "its resource is given by wind_turbine, with no positions. Give it an x and a y for each, or name a system "
        "with one layout."
    )


def _given(node: Node) -> list[str]:
    """Return the variables that could vary from place to place."""
    keys = (_DIRECTION, _SPEED, "probability", "sector_probability", "weibull_a", "weibull_k")
    return [key for key in keys if key in node]


def _rose(file: File, resource: _Resource) -> Rose:
    node = resource.node
    rose = _from_series(file, resource) if _TIME in node else _from_sectors(file, resource)
    return replace(rose, height_m=_height_m(resource) or None)


def _height_m(resource: _Resource) -> float:
    """Return the height of the wind at one place, or 0 if none is stated."""
    node = resource.node
    if "height" in resource.at:
        return float(resource.axis("height")[resource.at["height"]])
    stated = [each for each in (node["height"], node["reference_height"], node["shear"]["h_ref"]) if each]
    return max(float(resource.values(stated[0], {})), 0.0) if stated else 0.0


def _from_series(file: File, resource: _Resource) -> Rose:
    node = resource.node
    times = [time.text for time in node[_TIME].within("data").listed()]
    if not times:
        raise node.error("its time is empty. Give the time of each record.")
    sizes = {_TIME: len(times)}
    rose = rose_of_series(file, resource.values(node[_DIRECTION], sizes), resource.values(node[_SPEED], sizes))
    warn_if_short(file, times)
    if turbulence := node["turbulence_intensity"]:
        rose = replace(rose, turbulence=float(np.nanmean(resource.values(turbulence, sizes))))
    if alpha := node["shear"]["alpha"]:
        rose = replace(rose, shear=np.full(len(rose.directions_deg), np.nanmean(resource.values(alpha, sizes))))
    return rose


def _from_sectors(file: File, resource: _Resource) -> Rose:
    node = resource.node
    directions_deg = resource.axis(_DIRECTION)
    speeds_ms = resource.axis(_SPEED) if _SPEED in node else np.zeros(1)
    check_extent(file, directions_deg, speeds_ms)
    by_sector = {_DIRECTION: len(directions_deg)}
    by_bin = by_sector | {_SPEED: len(speeds_ms)}
    if "weibull_a" in node:
        sectors = (resource.values(node[key], by_sector) for key in ("sector_probability", "weibull_a", "weibull_k"))
        rose = weibull_rose(file, directions_deg, *sectors)
    elif "probability" in node and _SPEED in node:
        table = resource.values(node["probability"], by_bin)
        # Beside the sectors' own probabilities, each row is the distribution of speeds within its sector.
        if "sector_probability" in node:
            frequency = resource.values(node["sector_probability"], by_sector)
            if table.sum() > 1.5 and table.sum(axis=1).max() < 1.5:
                table = table * frequency[:, None]
        rose = binned_rose(file, directions_deg, speeds_ms, table)
    else:
        raise node.error("its wind_resource needs weibull_a, or wind_speed with probability or time. Add them.")

    # The rose has its sectors in another order than the file may.
    rows = np.abs((rose.directions_deg[:, None] - directions_deg + 180) % 360 - 180).argmin(axis=1)
    has_calms = rose.speeds_ms[0] == 0
    if "weibull_a" in node and not has_calms:
        rose = replace(rose, shape=resource.values(node["weibull_k"], by_sector)[rows].clip(*SHAPE_RANGE))
    if turbulence := node["turbulence_intensity"]:
        rising = np.argsort(speeds_ms)
        given = resource.values(turbulence, by_bin)[rows]
        in_bins = np.array([np.interp(rose.speeds_ms, speeds_ms[rising], row[rising]) for row in given])
        rose = replace(rose, turbulence=float((in_bins * rose.shares).sum()))
    if alpha := node["shear"]["alpha"]:
        rose = replace(rose, shear=resource.values(alpha, by_sector)[rows])
    return rose
