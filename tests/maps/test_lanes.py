"""Lanes of circuits that lie together."""

import numpy as np
import shapely

from windplan.maps.lanes import in_lanes


def test_long_lines_with_other_vertices_lie_side_by_side_throughout():
    def line(count):
        return shapely.LineString(np.column_stack([np.linspace(30, 30.3, count), np.zeros(count)]))

    shapes, lanes = in_lanes(np.array([line(3000), line(2311)]), [0, 1], 30.0)
    assert lanes == [[-0.5], [0.5]]
    assert np.allclose(shapely.length(shapes), 0.3)
