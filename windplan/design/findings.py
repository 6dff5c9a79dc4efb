"""What the methods of one engine have found so far. Each adds to it, and the evaluator says which layout is best."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from functools import reduce
from time import process_time
from typing import NamedTuple

import numpy as np

from pcst.clock import working_time
from pcst.compiled import RecordArray
from pcst.options import Options
from windplan.design.choice import Choice
from windplan.design.circuits import paths_of
from windplan.design.feeders import FeederSearch
from windplan.design.finishing import finished_feeders, finished_tree
from windplan.design.links.branching import LinkSearch
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.design.search.chain import Found
from windplan.design.search_graph import routes_to_search, search_graph
from windplan.design.tree import Tree
from windplan.model.evaluator import Evaluation, evaluate
from windplan.model.layout import Layout
from windplan.routing.graph import RouteGraph

log = logging.getLogger(__name__)

_MOST_MENDINGS = 3


class Engine(NamedTuple):
    """Methods in their order, and how hard they try."""

    methods: tuple[str, ...]
    annealing_effort: float = 0.0
    until_proof: bool = False
    bound_effort: float = 0.0
    tree_effort: float = 1.0

    def for_a_trial(self, effort: float) -> Engine:
        """Return the engine with no proof to find, and so much of the usual work to do."""
        methods = tuple(method for method in self.methods if "links" not in method)
        return Engine(methods, annealing_effort=min(self.annealing_effort, effort), tree_effort=effort**2)


@dataclass(eq=False)
class Findings:
    """The best layout, and what later methods go on from."""

    problem: Problem
    engine: Engine
    clock: Options
    choice: Choice
    """Valid sites: the latest tree's, as far as the rules let it have them."""
    earlier: RouteGraph | None = None
    """The runs of an earlier plan to go on from, without taps."""
    best: Evaluation | None = None
    tree: Tree | None = None
    """The latest solution of the problem without limits or feeders."""
    search: FeederSearch | None = None
    stops: RecordArray | None = None
    """The feeders of `choice` along `tree`, in `search`."""
    routes_to_search: RouteGraph | None = None
    link_searches: list[LinkSearch] = field(default_factory=list)
    is_proven: bool = False
    warnings: list[str] = field(default_factory=list)
    finishing_s: float = 0.0
    """What it took to finish and evaluate the latest feeders."""

    def time_for_feeders(self, share: float) -> Options:
        """Return a share of the time that is left once enough is set aside to finish the feeders found in it."""
        return self.clock.share(1.0, leaving_s=self.finishing_s).share(share)

    def search_along(self, trenches: RouteGraph) -> FeederSearch:
        """Return a search on the usual routes and some trenches, to which it keeps while it splits a choice."""
        if self.routes_to_search is None:
            self.routes_to_search = routes_to_search(self.problem)
        return FeederSearch(self.problem, *search_graph(self.problem, self.routes_to_search, trenches))

    def offer(self, layout: Layout) -> Evaluation:
        """Evaluate a layout without taps, and keep it if it is the best."""
        evaluation = evaluate(self.problem.whole, layout)
        if evaluation.is_better_than(self.best):
            self.best = evaluation
        return evaluation

    def offer_tree(self, tree: Tree) -> None:
        runs = tree.runs.without_taps(self.problem.routes.taps)
        self.offer(finished_tree(runs, self.problem.whole, may_fork=self.problem.tree_problem.may_fork))

    def offer_feeders(self, search: FeederSearch, stops: RecordArray) -> Evaluation:
        """Offer each way to finish some feeders, and return the best."""
        log.info("Pulling the runs taut")
        basis = self.problem.whole
        assert basis.cabling is not None
        began, began_on_cpu = working_time(), process_time()
        paths = paths_of(search.graph, stops, basis.cabling.catalogue).without_taps(self.problem.routes.taps)
        layouts = finished_feeders(paths, basis, self.may_go_on)
        best = reduce(lambda best, other: other if other.is_better_than(best) else best, map(self.offer, layouts))
        # The first leaves out compilation, and the second any pause.
        self.finishing_s = min(working_time() - began, process_time() - began_on_cpu)
        return best

    def offer_mended(self, search: FeederSearch, found: Found) -> None:
        """Offer feeders. If they have faults that the search did not see, have it keep away from those places."""
        for _ in range(_MOST_MENDINGS):
            faults = self.offer_feeders(search, found.stops).faults
            if not faults or found.breaches or not self.may_go_on():
                return
            search = replace(search, avoided_xy=np.vstack([search.avoided_xy, [fault.xy for fault in faults]]))
            found, is_cut_short = search.repair(found.stops, self.clock)
            self.note_clock(is_cut_short)
        self.offer_feeders(search, found.stops)

    def may_go_on(self) -> bool:
        """Tell whether there is time left, or still no plan. If neither, note that the clock has changed the result."""
        may_go_on = self.best is None or bool(self.best.faults) or self.clock.seconds_left() > 0
        self.note_clock(not may_go_on)
        return may_go_on

    def note_clock(self, is_cut_short: bool) -> None:
        if is_cut_short:
            self.warnings.append(clock_warning())
