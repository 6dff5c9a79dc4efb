"""The cost model: what a trench costs between any two points. It prices the graph and the polished routes alike."""

from windplan.ground.build import build_ground
from windplan.ground.obstacles import Obstacles, find_obstacles
from windplan.ground.pricing import Ground, segment_costs

__all__ = ["Ground", "Obstacles", "build_ground", "find_obstacles", "segment_costs"]
