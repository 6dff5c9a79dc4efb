"""A good tree on a graph that is too large to search whole: search only what one dual ascent leaves nearly tight.

On a route graph that is about an eighth of the edges, and its tree is a few per cent cheaper than GW's.
"""

import numpy as np

from pcst.clock import working_time
from pcst.cores import both
from pcst.gw import goemans_williamson
from pcst.options import Answer, Options
from pcst.problem import Instance
from pcst.search.bounds import before_ascent, raise_duals
from pcst.search.branching import Prover, open_edges
from pcst.search.construction import construct_from_duals
from pcst.search.elimination import eliminate
from pcst.search.incumbent import Incumbent

# An edge is searched if to use it takes less slack than this share of the tree's mean edge. More holds better trees,
# but takes longer to find them.
_SLACK_SHARE = 0.06
_WORK_PER_EDGE = 500
# The search may take this share of the time that the ascent leaves. The caller needs the rest.
_SEARCH_TIME = 0.25
# To finish the tree and to bound it takes the caller about this many times as long as the ascent took.
_RESERVE = 3


def solve_on_support(instance: Instance, options: Options) -> Answer:
    """Return a tree of a rooted instance that is no worse than GW's. The time limit holds once there is a tree."""
    began = working_time()
    whole, duals = before_ascent(instance)
    gw_tree, _ = both(
        lambda: goemans_williamson(instance)[0], lambda: raise_duals(whole, duals, Options()), options.threads
    )
    incumbent = Incumbent(instance, gw_tree)
    incumbent.offer(whole, construct_from_duals(whole, duals))
    bound = float(duals.total[0])
    if bound >= incumbent.cutoff or not len(incumbent.tree.edges):
        return Answer(incumbent.tree, bound)

    arc_costs = whole.arc_costs.copy()
    most_slack = _SLACK_SHARE * float(instance.costs[incumbent.tree.edges].mean())
    eliminate(whole, duals, most_slack, arc_costs, whole.instance.penalties.copy())
    support = open_edges(whole, arc_costs)
    support[incumbent.tree.edges] = True

    clock = options.share(_SEARCH_TIME, leaving_s=_RESERVE * (working_time() - began))
    work_left = _WORK_PER_EDGE * int(support.sum())
    prover = Prover(incumbent, np.random.default_rng(options.seed), 0.0, pooling=False)
    for work in prover.search(whole.restricted(support)):
        work_left -= work
        if work_left <= 0:
            break
        if clock.seconds_left() <= 0:
            return Answer(incumbent.tree, bound, (options.why_stopped(),))
    return Answer(incumbent.tree, bound)
