"""Prize-collecting Steiner trees on graphs given as arrays.

>>> import pcst
>>> instance = pcst.Instance([(0, 1), (1, 2)], costs=[3, 9], penalties=[0, 5, 4])
>>> solution = pcst.solve(instance)
>>> solution.nodes.tolist(), solution.objective
([0, 1], 7.0)
"""

from pcst.engines import solve
from pcst.problem import InfeasibleError, Instance, Solution
from pcst.validation import check_tree

__all__ = ["InfeasibleError", "Instance", "Solution", "check_tree", "solve"]
