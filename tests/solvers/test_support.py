"""The quick tree and the quick bound of large graphs, against brute force."""

import numpy as np

import pcst
from pcst.options import Options
from pcst.search import ascent
from pcst.search.bounds import quick_bound
from pcst.search.support import solve_on_support
from tests.solvers.oracles import brute_force, random_instance


def test_the_tree_on_the_support_lies_between_the_optimum_and_gw():
    for seed in range(300):
        instance = random_instance(seed)
        optimum = brute_force(instance)
        if optimum == np.inf:
            continue
        tree, bound, warnings = solve_on_support(instance, Options())
        pcst.check_tree(instance, pcst.Solution(tree.nodes, tree.edges, tree.objective, min(bound, optimum), False, 0))
        assert bound - 1e-9 <= optimum <= tree.objective + 1e-9, seed
        assert tree.objective <= pcst.solve(instance, "gw").objective and not warnings


def test_a_bound_that_the_clock_stops_still_holds_and_says_so(monkeypatch):
    instance = random_instance(1, required=False)
    whole, is_cut_short = quick_bound(instance, Options(time_limit=1e-9))
    assert whole <= brute_force(instance) + 1e-9 and not is_cut_short

    def ascend_in_many_steps(*arguments):
        yield from (0, 0)
        yield from ascent.ascend(*arguments)

    monkeypatch.setattr("pcst.search.bounds.ascend", ascend_in_many_steps)
    hurried, is_cut_short = quick_bound(instance, Options(time_limit=1e-9))
    assert hurried <= whole and is_cut_short
