"""The engines "auto" and "exact": prove and improve side by side, in epochs of equal work.

The two sides meet only between epochs, and epochs are measured in work and not in time, so the answer is the same on
one core as on two.
"""

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from os import cpu_count

import numpy as np

from pcst import interruption
from pcst.gw import goemans_williamson
from pcst.options import Answer, Options
from pcst.problem import Instance, Tree, anchor
from pcst.search.branching import Prover
from pcst.search.construction import best_tree_on
from pcst.search.improving import Improver
from pcst.search.incumbent import Incumbent
from pcst.search.subproblem import Subproblem

log = logging.getLogger(__name__)

# A unit of work is about one arc scanned; 10^8 of them take about a second.
_FIRST_EPOCH, _LONGEST_EPOCH = 1_000_000, 30_000_000
_AUTO_WORK, _AUTO_WORK_PER_EDGE = 400_000_000, 5_000


def solve_auto(instance: Instance, options: Options) -> Answer:
    """Search until there is proof, or for an amount of work that grows with the graph."""
    return _search(instance, options, options.work or _AUTO_WORK + _AUTO_WORK_PER_EDGE * len(instance.costs))


def solve_exact(instance: Instance, options: Options) -> Answer:
    """Search until there is proof."""
    return _search(instance, options, options.work or np.inf)


def _search(instance: Instance, options: Options, work_left: float) -> Answer:
    tree, bound = goemans_williamson(instance)
    incumbent = Incumbent(instance, tree)
    incumbent.take(best_tree_on(instance, np.isin(np.arange(len(instance.penalties)), tree.nodes)))
    if options.start is not None:
        incumbent.take(options.start)
    proving_rng, improving_rng = np.random.default_rng(options.seed).spawn(2)
    prover = Prover(incumbent, proving_rng, bound)
    root = anchor(instance)
    proving = prover.search(Subproblem.of(instance, root) if root >= 0 else None)
    interruption.has_answer()

    # Most instances are proven in this head start, and never need the other side.
    epoch = _FIRST_EPOCH + 30 * len(instance.costs)
    work_left -= _advance(proving, min(epoch, work_left), options)
    improver = None
    with ThreadPoolExecutor(1) as second_core:
        while prover.bound < incumbent.tree.objective and work_left > 0 and options.seconds_left() > 0:
            _report(incumbent.tree, prover.bound)
            if improver is None:
                improver = Improver(copy(incumbent), improving_rng, geometric=options.geometric)
                improving = improver.search()
            improver.incumbent.learn_from(incumbent)
            beside = second_core.submit(_advance, improving, epoch, options)
            if (options.threads or cpu_count() or 1) == 1:
                beside.result()
            work_left -= _advance(proving, epoch, options)
            beside.result()
            incumbent.learn_from(improver.incumbent)
            epoch = min(_LONGEST_EPOCH, int(1.3 * epoch))
    cut_short = prover.bound < incumbent.tree.objective and options.seconds_left() <= 0
    return Answer(incumbent.tree, prover.bound, (options.why_stopped(),) if cut_short else ())


def _advance(search: Iterator[int], budget: float, options: Options) -> int:
    """Let a search do an amount of work, or less if it ends or the time does. Return the work done."""
    done = 0
    for work in search:
        done += work
        if done >= budget or options.seconds_left() <= 0:
            break
    return done


def _report(tree: Tree, bound: float) -> None:
    gap_pct = 100 * (tree.objective - bound) / tree.objective
    digits = 0 if tree.objective >= 1e4 else 3
    log.info(f"Searching: best {tree.objective:,.{digits}f}, bound {bound:,.{digits}f}, gap {gap_pct:.2f}%")
