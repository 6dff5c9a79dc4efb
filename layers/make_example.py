"""Write the synthetic example farm to sites/ and layers/. Run: python layers/make_example.py (needs rasterio).

The place is real, the sierras of Lavalleja in Uruguay. The terrain and everything on it are made up: ridges are
drawn and roughened, water runs down them, tracks seek gentle grades, and sites take the high ground.
Positions are metres east and north of ORIGIN_M until they are written.
"""

import heapq
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import rasterio.features
import shapely
from ezdxf.addons import r12writer
from numpy.typing import NDArray
from scipy import ndimage, sparse
from shapely import LineString, Point, Polygon
from shapely.geometry.base import BaseGeometry

Grid = NDArray[np.float64]

SEED = 7
ROOT = Path(__file__).resolve().parents[1]
CRS = "EPSG:32721"
ORIGIN_M = (676_000, 6_214_000)
CELL_M, ROWS, COLUMNS = 50, 220, 290
EAST_M, NORTH_M = np.meshgrid((np.arange(COLUMNS) + 0.5) * CELL_M, (ROWS - np.arange(ROWS) - 0.5) * CELL_M)
CELLS = shapely.points(EAST_M, NORTH_M)
STEPS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]

# Each ridge: its crest, its height in metres, and how many sites it carries.
RIDGES = [
    ([(1500, 3600), (2300, 5600), (3700, 6900), (4300, 8600), (5600, 9500)], 170, 12),
    ([(4300, 1700), (5700, 2700), (6500, 4700), (7700, 6200), (8200, 8300)], 200, 13),
    ([(7300, 1700), (8900, 2500), (9500, 4100), (10400, 5300)], 150, 8),
    ([(3700, 6900), (5300, 6500)], 130, 2),
    ([(7700, 6200), (9600, 7400)], 135, 3),
    ([(12000, 8200), (12900, 9400)], 50, 3),
    ([(12500, 1700), (13100, 3500)], 52, 3),
    ([(1300, 9100), (1700, 9400)], 55, 1),
]
SUBSTATION = (5100, 4700)
TOWN = (2500, 1500)
# The places on offer for the substation, with what building there costs.
SUBSTATION_SITES = {
    "Substation": (SUBSTATION, 2_400_000),
    "South": ((3900, 3300), 2_200_000),
    "East": ((7700, 4300), 2_500_000),
}
GATES = {"Town gate": TOWN, "South gate": (8000, 100), "East gate": (14400, 6000)}
POWER_LINE = [(0, 2300), (2900, 500), (8000, 300), (14500, 600)]
RESERVE = [(7500, 7900), (8100, 7500), (8900, 8100), (10200, 8300), (10400, 9500), (9000, 10000), (7500, 9300)]
TRACK_ENDS = [
    TOWN, (2000, 4700), (3900, 7300), (5300, 9300), (6000, 3300), (7500, 6000), (4600, 1800), (9000, 2700),
    (10200, 5100), (9500, 7200), (11600, 6400), (14400, 6000), (100, 700), (8000, 100),
]  # fmt: skip
LINK_TRACKS = [((10200, 5100), (11600, 6400)), ((3900, 7300), (7500, 6000)), ((2000, 4700), (3900, 7300))]

# The sites of each string of the drawn layout, by number, from the substation outward.
DRAWN_STRINGS = [(6, 5, 4, 3, 2, 1), (7, 8, 9, 10, 11, 12), (18, 17, 16, 15, 14, 13), (19, 20, 21, 22, 23)]

POWER_MW, ROTOR_M, SPACING_M = 4.2, 136, 560
PRICE_PER_MWH, CAPEX_PER_MW, OPEX_PER_MW_YEAR, DISCOUNT_RATE, YEARS = 55, 1_400_000, 40_000, 0.06, 25


def noise(rng: np.random.Generator, size_m: float) -> Grid:
    """Return a smooth random field of unit spread."""
    field = ndimage.gaussian_filter(rng.normal(size=(ROWS, COLUMNS)), size_m / CELL_M, mode="wrap")
    return field / field.std()


def rounded(corners: NDArray[np.float64] | list[tuple[int, int]], passes: int = 3) -> LineString:
    """Return a line with its corners cut (Chaikin's method) and its ends kept."""
    points = np.asarray(corners, dtype=float)
    for _ in range(passes):
        cuts = np.stack([0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], axis=1)
        points = np.vstack([points[:1], cuts.reshape(-1, 2), points[-1:]])
    return LineString(points)


def smooth_lines(links: list[tuple[int, int]]) -> list[LineString]:
    """Join links between grid cells into smooth lines that still meet at their junctions."""
    centres = shapely.get_coordinates(CELLS.ravel())
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(centres[np.array(links)])))
    return [rounded(shapely.get_coordinates(chain.simplify(35))).simplify(2) for chain in chains]


def cell_at(position: tuple[int, int]) -> int:
    return int(np.hypot(EAST_M - position[0], NORTH_M - position[1]).argmin())


def make_elevation(rng: np.random.Generator) -> Grid:
    """Return heights in metres: the ridges, warped and roughened, on a plain that falls to the south."""
    warped = shapely.points(EAST_M + 110 * noise(rng, 450), NORTH_M + 110 * noise(rng, 450))
    ridges = [top_m / (1 + (shapely.distance(warped, rounded(crest)) / 650) ** 2) for crest, top_m, _ in RIDGES]
    relief_m = np.linalg.norm(ridges, ord=5, axis=0)
    return 130 + 0.002 * NORTH_M + relief_m * (1 + 0.04 * noise(rng, 250)) + 1.5 * noise(rng, 130)


def make_streams(elevation_m: Grid) -> list[LineString]:
    """Return the courses that drain 1 km² or more, found by flooding the grid from its rim."""
    seen = np.pad(np.zeros((ROWS - 2, COLUMNS - 2), dtype=bool), 1, constant_values=True)
    shore = sorted((elevation_m[row, column], row, column) for row, column in np.argwhere(seen).tolist())
    flows = []
    while shore:
        _, row, column = heapq.heappop(shore)
        for above in ((row + down, column + right) for down, right in STEPS):
            if 0 <= above[0] < ROWS and 0 <= above[1] < COLUMNS and not seen[above]:
                seen[above] = True
                flows.append((above[0] * COLUMNS + above[1], row * COLUMNS + column))
                heapq.heappush(shore, (elevation_m[above], *above))
    drained_m2 = np.full(ROWS * COLUMNS, CELL_M**2)
    for source, target in reversed(flows):
        drained_m2[target] += drained_m2[source]
    return smooth_lines([flow for flow in flows if drained_m2[flow[0]] >= 1e6])


def make_tracks(rng: np.random.Generator, elevation_m: Grid, reserve: Polygon) -> list[LineString]:
    """Return a network grown from the substation, each track by the easiest way, then closed into loops."""
    cells = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    tails = np.tile(cells[1:-1, 1:-1].ravel(), len(STEPS))
    heads = tails + np.repeat([down * COLUMNS + right for down, right in STEPS], (ROWS - 2) * (COLUMNS - 2))
    length_m = shapely.distance(CELLS.ravel()[tails], CELLS.ravel()[heads])
    grade = (elevation_m.ravel()[heads] - elevation_m.ravel()[tails]) / length_m
    going = np.exp(0.45 * noise(rng, 140)) + 50 * shapely.dwithin(reserve, CELLS, 150)
    effort = length_m * (going.ravel()[heads] + (grade / 0.07) ** 2)
    graph = sparse.csr_matrix((effort, (tails, heads)), shape=(cells.size, cells.size))
    network = [cell_at(SUBSTATION)]
    links: set[tuple[int, int]] = set()
    for start, end in [*((None, end) for end in TRACK_ENDS), *LINK_TRACKS]:
        sources = network if start is None else [cell_at(start)]
        _, previous, _ = sparse.csgraph.dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
        cell = cell_at(end)
        while previous[cell] >= 0:
            links.add((min(cell, previous[cell]), max(cell, previous[cell])))
            network.append(cell)
            cell = previous[cell]
    return smooth_lines(sorted(links))


def net_present_value(aep_mwh: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return what a turbine with this yearly yield earns over its life, before its cable."""
    annuity = (1 - (1 + DISCOUNT_RATE) ** -YEARS) / DISCOUNT_RATE
    return annuity * (aep_mwh * PRICE_PER_MWH - OPEX_PER_MW_YEAR * POWER_MW) - CAPEX_PER_MW * POWER_MW


def make_sites(rng: np.random.Generator, elevation_m: Grid) -> tuple[list[Point], dict[str, object]]:
    """Return sites on the highest ground near even steps along each crest, and their columns."""
    free = np.ones((ROWS, COLUMNS), dtype=bool)
    cells = []
    for crest, _, count in RIDGES:
        for aim in shapely.line_interpolate_point(rounded(crest), np.linspace(0, 1, count), normalized=True):
            score = elevation_m - 0.12 * shapely.distance(CELLS, aim)
            cells.append(int(np.where(free, score, -np.inf).argmax()))
            free &= ~shapely.dwithin(CELLS, CELLS.ravel()[cells[-1]], SPACING_M)
    height_m = elevation_m.ravel()[cells]
    exposure = (height_m - height_m.min()) / np.ptp(height_m)
    aep_mwh = np.round(11_500 + 4_600 * exposure**2 + rng.uniform(0, 100, len(cells)), -1)
    positions = shapely.get_coordinates(CELLS.ravel()[cells]) + rng.uniform(-15, 15, (len(cells), 2))
    return list(shapely.points(positions)), {
        "name": [f"T{number:02}" for number in range(1, len(cells) + 1)],
        "aep": aep_mwh.astype(int),
        "value": np.round(net_present_value(aep_mwh), -3).astype(int),
    }


def patches(mask: NDArray[np.bool_]) -> list[Polygon]:
    """Return the larger patches of a mask, with soft outlines."""
    transform = rasterio.Affine(CELL_M, 0, 0, 0, -CELL_M, ROWS * CELL_M)
    outlines = rasterio.features.shapes(mask.astype("uint8"), mask=mask, transform=transform)
    cover = shapely.union_all([shapely.geometry.shape(outline) for outline, _ in outlines])
    soft = cover.simplify(40).buffer(60).buffer(-120).buffer(60).simplify(6)
    return [patch for patch in shapely.get_parts(soft) if patch.area > 80_000]


def make_land_cover(
    rng: np.random.Generator, elevation_m: Grid, streams: list[LineString]
) -> tuple[list[Polygon], dict[str, object]]:
    """Return wetland on flats by the streams and woodland on hillsides, and their columns."""
    slope = np.hypot(*np.gradient(elevation_m, CELL_M))
    by_water = shapely.dwithin(shapely.MultiLineString(streams), CELLS, 260)
    wetland = patches(by_water & (ndimage.gaussian_filter(slope, 2) < 0.03) & (noise(rng, 500) > 0.3))
    woodland = patches(~by_water & (slope > 0.06) & (noise(rng, 350) > 0.6))
    return wetland + woodland, {"class": ["wetland"] * len(wetland) + ["woodland"] * len(woodland)}


def make_parcels(rng: np.random.Generator, lease: Polygon) -> tuple[list[Polygon], dict[str, object]]:
    """Return the lease cut into holdings of a few square kilometres, and their columns."""
    east_m, north_m = np.meshgrid(np.arange(900, 14_500, 2000), np.arange(800, 11_000, 2000))
    homesteads = np.column_stack([east_m.ravel(), north_m.ravel()]) + rng.uniform(-600, 600, (east_m.size, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(homesteads), extend_to=lease, ordered=True))
    parcels = [parcel for parcel in shapely.intersection(cells, lease) if parcel.area > 0]
    return parcels, {"name": [f"P{number:02}" for number in range(1, len(parcels) + 1)]}


def write_rose(path: str) -> None:
    """Write twelve Weibull sectors of a wind that mostly comes from the north-east."""
    rows = ["direction,frequency,weibull_a,weibull_k"]
    for direction in range(0, 360, 30):
        prevailing = np.cos(np.radians(direction - 60))
        rows.append(f"{direction},{(1 + 0.6 * prevailing) / 12:.4f},{8.2 + 0.9 * prevailing:.2f},2.3")
    (ROOT / path).write_text("\n".join([*rows, ""]), encoding="utf-8")


def write_turbine(path: str) -> None:
    """Write the curves of a rotor that takes 44% of the wind's power, up to its rating."""
    rows = ["speed,power_kw,ct"]
    for speed_ms in range(3, 26):
        free_kw = 0.44 * 0.5 * 1.225 * np.pi * (ROTOR_M / 2) ** 2 * speed_ms**3 / 1000
        power_kw = min(free_kw, 1000 * POWER_MW)
        rows.append(f"{speed_ms},{power_kw:.0f},{0.8 * power_kw / free_kw:.3f}")
    (ROOT / path).write_text("\n".join([*rows, ""]), encoding="utf-8")


def write_drawing(path: str, sites: list[Point], substation: Point) -> None:
    """Write a cable layout as it might be drawn by eye: straight strings along the ridges, blind to the ground."""
    with r12writer(ROOT / path) as drawing:
        for string in DRAWN_STRINGS:
            points = shapely.get_coordinates([substation, *(sites[number - 1] for number in string)])
            drawing.add_polyline_2d((points + ORIGIN_M).round().tolist(), layer="MV_CABLE")


def write_offshore_sites(path: str) -> None:
    """Write a skewed grid of turbines in the sea south of the sierras."""
    rows = ["id,lat,lon"]
    for row, letter in enumerate("ABCD"):
        for column in range(6):
            rows.append(f"{letter}{column + 1},{-35.2 - 0.011 * row:.4f},{-55 + 0.016 * column + 0.004 * row:.4f}")
    (ROOT / path).write_text("\n".join([*rows, ""]), encoding="utf-8")


def write_layer(path: str, shapes: list[BaseGeometry], columns: dict[str, object]) -> None:
    placed = shapely.transform(shapes, lambda points: np.round(points + ORIGIN_M, 1))
    # A fixed date in the table's header lets a second run write the same bytes.
    gpd.GeoDataFrame(columns, geometry=placed, crs=CRS).to_file(ROOT / path, DBF_DATE_LAST_UPDATE="2026-01-01")


def write_elevation(path: str, elevation_m: Grid) -> None:
    transform = rasterio.Affine(CELL_M, 0, ORIGIN_M[0], 0, -CELL_M, ORIGIN_M[1] + ROWS * CELL_M)
    layout = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "float32", "compress": "deflate", "predictor": 3}
    with rasterio.open(ROOT / path, "w", crs=CRS, transform=transform, **layout) as raster:
        raster.write(np.round(elevation_m * 8) / 8, 1)  # Eighths of a metre compress well.


def main() -> None:
    rng = np.random.default_rng(SEED)
    elevation_m = make_elevation(rng)
    streams = make_streams(elevation_m)
    reserve = Polygon(rounded([*RESERVE, RESERVE[0]], passes=2).coords)
    tracks = make_tracks(rng, elevation_m, reserve)
    sites, site_columns = make_sites(rng, elevation_m)
    lease = shapely.MultiPoint(sites).convex_hull.buffer(650, join_style="mitre").simplify(200)
    town = shapely.affinity.rotate(Point(TOWN).buffer(330, cap_style="square"), 25)

    write_layer("sites/candidates.shp", sites, site_columns)
    write_layer("layers/substation.shp", [CELLS.ravel()[cell_at(SUBSTATION)]], {"name": ["Substation"]})
    write_layer("layers/lease.shp", [lease], {"name": ["Lease"]})
    write_layer("layers/reserve.shp", [reserve], {"name": ["Nature reserve"]})
    write_layer("layers/town.shp", [town], {"name": ["Town"]})
    write_layer("layers/tracks.shp", tracks, {"type": ["track"] * len(tracks)})
    write_layer("layers/streams.shp", streams, {"type": ["stream"] * len(streams)})
    write_layer("layers/land_cover.shp", *make_land_cover(rng, elevation_m, streams))
    write_elevation("layers/dem.tif", elevation_m)
    write_layer("layers/parcels.shp", *make_parcels(rng, lease))
    places, costs = zip(*SUBSTATION_SITES.values(), strict=True)
    offered = [CELLS.ravel()[cell_at(place)] for place in places]
    write_layer("layers/substation_sites.shp", offered, {"name": list(SUBSTATION_SITES), "cost": list(costs)})
    write_layer("layers/gates.shp", [CELLS.ravel()[cell_at(gate)] for gate in GATES.values()], {"name": list(GATES)})
    write_layer("layers/power_line.shp", [LineString(POWER_LINE)], {"name": ["132 kV line"]})
    write_rose("layers/rose.csv")
    write_turbine("layers/turbine.csv")
    write_drawing("layers/consultant.dxf", sites, CELLS.ravel()[cell_at(SUBSTATION)])
    write_offshore_sites("sites/offshore.csv")


if __name__ == "__main__":
    main()
