"""The one entry point, and its table of engines."""

from importlib import import_module

from pcst.clock import working_time
from pcst.options import DEFAULT_ALPHA_RULE, Answer, Options
from pcst.problem import Instance, Solution

# Each engine is a function from an instance and options to an answer. It is imported only when it is asked for.
ENGINES = {
    "auto": ("search.engine", "solve_auto"),
    "exact": ("search.engine", "solve_exact"),
    "gw": ("gw", "solve_gw"),
    "rn": ("rounding", "round_nodes"),
    "ra": ("rounding", "round_arcs"),
    "mip": ("flow_model", "solve_flow_mip"),
}
DEFAULT_ENGINE = "auto"

# A bound this close to the objective, relatively, differs from it by rounding alone.
_PROOF_TOLERANCE = 1e-9


def solve(
    instance: Instance,
    engine: str = DEFAULT_ENGINE,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    threads: int | None = None,
    as_published: bool = False,
    relaxation: str = "flow",
    alpha_rule: int = DEFAULT_ALPHA_RULE,
) -> Solution:
    """Return a tree for `instance`, with a lower bound on the best one. `time_limit` is in seconds.

    Engines (docs/engines.md):
        "auto": branch and bound beside local search, until there is proof or a set amount of work is done.
        "exact": the same, until there is proof or the time limit ends. Neither is ever worse than "gw".
        "gw": Goemans-Williamson with strong pruning, in one pass. The objective is at most twice the bound.
        "rn", "ra": round the "flow" or the "cut" `relaxation` by nodes or by arcs, the latter under `alpha_rule`.
            `as_published` keeps the artificial root and the unpruned trees of Bauza and Olivera (2017).
        "mip": their flow model unrelaxed, by HiGHS.

    Raises InfeasibleError where a required node cannot reach the root.
    """
    if not isinstance(instance, Instance):
        raise TypeError(f"solve takes a pcst.Instance, not {type(instance).__name__}.")
    return solve_with(instance, engine, Options(seed, time_limit, threads, as_published, relaxation, alpha_rule))


def solve_with(instance: Instance, engine: str, options: Options) -> Solution:
    """As `solve`, with the options as one value."""
    if engine not in ENGINES:
        raise ValueError(f"There is no engine {engine!r}. Choose from: {', '.join(ENGINES)}.")
    if engine not in ("rn", "ra") and (options.as_published or options.relaxation != "flow"):
        raise ValueError(f"The engine {engine} rounds no relaxation. Choose rn or ra, or drop that option.")
    if engine != "ra" and options.alpha_rule != DEFAULT_ALPHA_RULE:
        raise ValueError(f"The engine {engine} has no alpha rule. Choose ra, or drop that option.")
    module, function = ENGINES[engine]
    answer: Answer = getattr(import_module(f"pcst.{module}"), function)(instance, options)
    tree, bound, warnings = answer
    proven = bool(abs(tree.objective - bound) <= _PROOF_TOLERANCE * tree.objective)
    tree.nodes.setflags(write=False)
    tree.edges.setflags(write=False)
    objective, seconds = float(tree.objective), working_time() - options.started
    return Solution(tree.nodes, tree.edges, objective, objective if proven else float(bound), proven, seconds, warnings)
