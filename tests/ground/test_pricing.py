import numpy as np
import pytest
import shapely

from tests.farms import farm, layer, lines
from windplan.farm import load_farm
from windplan.farm.layers import read_layers
from windplan.ground import build_ground, find_obstacles, segment_costs


def ground_of(**tables):
    project = farm([(3000, 3000)], [(-3000, -3000)], **tables)
    loaded = load_farm(read_layers(project), project.settings)
    return build_ground(loaded, find_obstacles(loaded), project.settings)


@pytest.mark.parametrize("seed", range(3))
def test_a_trench_is_closed_exactly_where_shapely_finds_it_in_an_exclusion(seed):
    rng = np.random.default_rng(seed)
    discs = shapely.buffer(shapely.points(rng.uniform(-1500, 1500, (25, 2))), rng.uniform(30, 400, 25))
    shapes = [disc - disc.centroid.buffer(60) for disc in discs if disc.area > 20_000]
    starts = rng.uniform(-1500, 1500, (4000, 2))
    segments = np.hstack([starts, starts + rng.normal(0, 1, (4000, 2)) * rng.choice([5, 50, 300], (4000, 1))])
    costs = segment_costs(ground_of(exclusions=layer(shapes)), segments)

    trenches, closed = shapely.linestrings(segments.reshape(-1, 2, 2)), shapely.union_all(shapes)
    inside, clear = shapely.intersects(closed.buffer(-0.1), trenches), ~shapely.intersects(closed, trenches)
    assert inside.sum() > 500 and clear.sum() > 500
    assert np.isinf(costs[inside]).all()
    assert costs[clear] == pytest.approx(100 * shapely.length(trenches[clear]))


@pytest.mark.parametrize(
    ("trench", "metres"),
    [
        ((-500, 0, 500, 0), 500 + 0.5 * 500),
        ((100, 0, 900, 0), 0.5 * 500 + 0.2 * 200 + 0.5 * 100),
        ((900, 0, 100, 0), 0.5 * 500 + 0.2 * 200 + 0.5 * 100),
        ((100, 1, 900, 1), 800),
        ((300, -100, 300, 100), 200),
    ],
)
def test_a_metre_on_a_corridor_costs_the_lowest_factor_there(trench, metres):
    roads = lines([(0, 0), (400, 0), (1000, 0)], [(600, 0), (800, 0)], factor=[0.5, 0.2])
    ground = ground_of(corridors={"file": roads, "factor": "factor"})
    assert segment_costs(ground, np.array([trench])) == pytest.approx([100 * metres])
