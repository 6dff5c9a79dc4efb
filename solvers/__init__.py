"""Prize-collecting Steiner trees on graphs given as arrays.

>>> import pcst
>>> instance = pcst.Instance([(0, 1), (1, 2)], costs=[3, 9], penalties=[0, 5, 4])
>>> solution = pcst.solve(instance)
>>> solution.nodes.tolist(), solution.objective
([0, 1], 7.0)
"""

from pcst.conversion import from_networkx, to_networkx
from pcst.engines import solve
from pcst.problem import InfeasibleError, Instance, Solution
from pcst.stp import read_stp, write_stp
from pcst.stp_text import StpError
from pcst.validation import check_tree

__all__ = [
    "InfeasibleError",
    "Instance",
    "Solution",
    "StpError",
    "check_tree",
    "from_networkx",
    "read_stp",
    "solve",
    "to_networkx",
    "write_stp",
]
