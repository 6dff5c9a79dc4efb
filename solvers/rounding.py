"""The engines "rn" and "ra": take terminals from a linear relaxation and join them by GW (Bauza and Olivera 2017)."""

import hashlib
import logging
from collections.abc import Callable, Iterable

import numpy as np

from pcst.arborescence import Relaxed
from pcst.compiled import BoolArray, FloatArray
from pcst.cut_model import relax_cuts
from pcst.flow_model import relax_flow
from pcst.graph import build_graph
from pcst.gw import goemans_williamson
from pcst.options import Answer, Options
from pcst.paths import shortest_paths
from pcst.problem import Instance, Tree, anchor
from pcst.pruning import strong_prune

log = logging.getLogger(__name__)

# Drawing alpha from here up to 1 gives the best guarantee (Williamson and Shmoys 2011, section 5.7).
_LEAST_ALPHA = np.exp(-0.5)
_NOISE = 1e-9

# The last relaxation that finished, under a digest of its input: RN and RA round the same one.
_latest: dict[bytes, Relaxed] = {}

Rule = Callable[[Relaxed], list[BoolArray]]


def round_nodes(instance: Instance, options: Options) -> Answer:
    """RN: the terminals are the nodes whose s reaches a random alpha."""

    def terminals(relaxed: Relaxed) -> list[BoolArray]:
        assert relaxed.s is not None
        chosen = relaxed.s >= np.random.default_rng(options.seed).uniform(_LEAST_ALPHA, 1) - _NOISE
        return [chosen if options.as_published else chosen & relaxed.arcs.prized]

    return min(_rounded(instance, options, terminals), key=lambda answer: answer.tree.objective)


def round_arcs(instance: Instance, options: Options) -> Answer:
    """RA: the terminals are the prized ends of the arcs whose x reaches alpha."""

    def terminals(relaxed: Relaxed) -> list[BoolArray]:
        assert relaxed.x is not None
        return [_arc_ends(relaxed, alpha) for alpha in alphas_by_rule(relaxed.x, options.alpha_rule, options.seed)]

    return min(_rounded(instance, options, terminals), key=lambda answer: answer.tree.objective)


def alpha_sweep(
    instance: Instance,
    alphas: Iterable[float],
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    as_published: bool = False,
    relaxation: str = "flow",
) -> tuple[FloatArray, tuple[str, ...]]:
    """Return RA's objective at each alpha, from one relaxation, and any warnings."""
    options, values = Options(0, time_limit, threads, as_published, relaxation), list(alphas)
    answers = _rounded(instance, options, lambda relaxed: [_arc_ends(relaxed, alpha) for alpha in values])
    return np.resize([answer.tree.objective for answer in answers], len(values)), answers[0].warnings if answers else ()


def alphas_by_rule(x: FloatArray, rule: int, seed: int) -> list[float]:
    """Return the alphas to try under one of the thesis' seven rules (its appendix A.2)."""
    positive = x[x > _NOISE]
    least, mean = (float(positive.min()), float(positive.mean())) if len(positive) else (1.0, 1.0)
    if rule < 3:
        return [np.random.default_rng(seed).uniform(min((_LEAST_ALPHA, mean, least)[rule], 1), 1)]
    return {3: [mean], 4: [least], 5: [(least + mean) / 2], 6: [(least + mean) / 2, 1.0]}[rule]


def _arc_ends(relaxed: Relaxed, alpha: float) -> BoolArray:
    assert relaxed.x is not None
    arcs, taken = relaxed.arcs, relaxed.x >= alpha - _NOISE
    ends = np.zeros(len(arcs.prized) + 1, np.bool_)
    ends[arcs.tail[taken]] = ends[arcs.head[taken]] = True
    return ends[:-1] & arcs.prized


def _rounded(instance: Instance, options: Options, rule: Rule) -> list[Answer]:
    """Return an answer for each set of terminals that a rule takes from the relaxation."""
    fallback, bound = goemans_williamson(instance)
    relaxed = _relax(instance, options)
    bound = max(bound, relaxed.bound)
    if relaxed.x is None:
        return [Answer(fallback, bound, ("The LP did not finish in the time limit, so this is GW's tree.",))]
    warnings = () if relaxed.finished else ("The LP did not finish in the time limit; it was rounded as it stood.",)
    return [
        Answer(_join(instance, terminals, not options.as_published), bound, warnings) for terminals in rule(relaxed)
    ]


def _relax(instance: Instance, options: Options) -> Relaxed:
    digest = hashlib.blake2b(
        repr((instance.root, len(instance.costs), options.as_published, options.relaxation)).encode()
    )
    for array in (instance.edges, instance.costs, instance.penalties):
        digest.update(array.tobytes())
    relaxed = _latest.get(digest.digest())
    if relaxed is None:
        log.info("Solving the %s relaxation", options.relaxation)
        relaxed = (relax_cuts if options.relaxation == "cut" else relax_flow)(instance, options)
        if relaxed.finished:
            _latest.clear()
            _latest[digest.digest()] = relaxed
    return relaxed


def _join(instance: Instance, terminals: BoolArray, prune: bool) -> Tree:
    """Join the terminals that the root can reach. With `prune`, cut what does not pay at the true penalties."""
    penalties, root = instance.penalties, anchor(instance)
    if root < 0:
        root = int(np.where(terminals | ~terminals.any(), penalties, -1).argmax())
    reached = shortest_paths(build_graph(len(penalties), instance.edges, instance.costs), [root]).source >= 0
    steiner = np.where((terminals | np.isinf(penalties)) & reached, np.inf, 0.0)
    nodes, edges, cost = goemans_williamson(Instance(instance.edges, instance.costs, steiner, root))[0]
    return strong_prune(instance, edges) if prune else Tree(nodes, edges, cost + np.delete(penalties, nodes).sum())
