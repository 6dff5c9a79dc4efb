"""The single-flow model (Bauza and Olivera 2017, model 4.1): relaxed, as a MIP, and as a file."""

from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from pcst import linear
from pcst.arborescence import Arcs, Relaxed, arcs_of, degree_program, incidence
from pcst.gw import goemans_williamson
from pcst.linear import Program
from pcst.options import Answer, Options
from pcst.problem import Instance, anchor
from pcst.pruning import spanning_forest, strong_prune


def relax_flow(instance: Instance, options: Options) -> Relaxed:
    """Solve the relaxation.

    Writing x = f / capacity + spare, with spare >= 0, removes the row that ties each arc's f to its x. That leaves
    two rows for each node, and the same optima.
    """
    arcs, capacity = _network(instance, options.as_published)
    count, program = len(arcs.tail), _with_flow(instance, arcs, capacity)
    degree_rows = np.ones(len(program.row_lower))
    degree_rows[-len(arcs.prized) :] = 0
    own = program.matrix[:, : -count or None]
    through_x = sparse.diags_array(degree_rows / capacity) @ program.matrix[:, :count]
    program = program._replace(
        cost=np.append(program.cost[: own.shape[1]], arcs.cost / capacity),
        matrix=sparse.hstack([own, program.matrix[:, own.shape[1] :] + through_x], format="csr"),
    )
    highs = linear.load(program, scale=program.scale)
    if not linear.run(highs, options):
        return Relaxed(arcs, None, None, 0.0, finished=False)
    solution = highs.getSolution()
    spare, s, flow = np.split(np.array(solution.col_value), [count, own.shape[1]])
    bound = linear.dual_bound(program, np.array(solution.row_dual) * program.scale)
    return Relaxed(arcs, spare + flow / capacity, s, bound, finished=True)


def solve_flow_mip(instance: Instance, options: Options) -> Answer:
    """The engine "mip": the model with x and s in {0, 1}, by HiGHS's branch and bound."""
    tree, bound = goemans_williamson(instance)
    arcs, program, integral = _whole_model(instance, as_published=False)
    if not arcs.prized.any():
        return Answer(tree, bound)
    highs = linear.load(program, integral=integral, scale=program.scale)
    linear.set_options(highs, mip_rel_gap=0.0, mip_abs_gap=0.0, random_seed=int(options.seed) % 2**31)
    finished, info = linear.run(highs, options), highs.getInfo()
    if info.valid and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        chosen = np.array(highs.getSolution().col_value)[: len(arcs.tail)] > 0.5
        found = strong_prune(instance, spanning_forest(instance, arcs.edge[chosen & (arcs.edge >= 0)]))
        tree = min(found, tree, key=lambda each: each.objective)
    if info.valid and np.isfinite(info.mip_dual_bound):
        bound = max(bound, info.mip_dual_bound * program.scale)
    if finished and abs(tree.objective - bound) <= 1e-6 * program.scale:
        bound = tree.objective
    return Answer(tree, bound, () if finished else ("The MIP did not finish in the time limit.",))


def write_model(instance: Instance, path: str | Path, *, as_published: bool = False, integral: bool = False) -> None:
    """Write the model as an LP or MPS file. Columns are named after their nodes, counted from 1; 0 is artificial."""
    if Path(path).suffix not in (".lp", ".mps"):
        raise ValueError(f"{Path(path).name} names no model format. End it with .lp or .mps.")
    arcs, program, kinds = _whole_model(instance, as_published=as_published)
    highs = linear.load(program, integral=kinds if integral else None)
    n = len(instance.penalties)
    ends = zip(((arcs.tail + 1) % (n + 1)).tolist(), (arcs.head + 1).tolist(), (arcs.edge + 1).tolist(), strict=True)
    labels = [f"{tail}_{head}_e{edge}" for tail, head, edge in ends]
    names = [*(f"x_{arc}" for arc in labels), *(f"s_{node + 1}" for node in range(n)), *(f"f_{arc}" for arc in labels)]
    for column, name in enumerate(names):
        highs.passColName(column, name)
    # HiGHS does not survive a path that it cannot open.
    Path(path).write_bytes(b"")
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(f"cannot write {path}")


def _network(instance: Instance, as_published: bool) -> tuple[Arcs, float]:
    """Return the arcs and their capacity. No arc carries more than there are prized nodes; the thesis takes all."""
    arcs = arcs_of(instance, -1 if as_published else anchor(instance))
    return arcs, float(len(arcs.prized) if as_published else max(arcs.prized.sum(), 1))


def _with_flow(instance: Instance, arcs: Arcs, capacity: float) -> Program:
    """Return the program over x, s and f, ending in a row for each node: it keeps s of the flow if it is prized."""
    n, count, base = len(instance.penalties), len(arcs.tail), degree_program(instance, arcs)
    program = base._replace(
        cost=np.append(base.cost, np.zeros(count)),
        lower=np.append(base.lower, np.zeros(count)),
        upper=np.append(base.upper, np.full(count, capacity)),
        matrix=sparse.hstack([base.matrix, sparse.csr_array((base.matrix.shape[0], count))], format="csr"),
    )
    net = incidence(arcs.head, n) - incidence(np.where(arcs.tail == arcs.root, n, arcs.tail), n)
    kept = -sparse.diags_array(arcs.prized.astype(float))
    return program.with_rows(sparse.hstack([sparse.csr_array((n, count)), kept, net]), 0.0, 0.0)


def _whole_model(instance: Instance, *, as_published: bool) -> tuple[Arcs, Program, np.ndarray]:
    """Return the arcs, the model as the thesis writes it, and which of its columns are binary."""
    arcs, capacity = _network(instance, as_published)
    n, count = len(instance.penalties), len(arcs.tail)
    each = sparse.eye_array(count)
    ties = sparse.hstack([-capacity * each, sparse.csr_array((count, n)), each])
    program = _with_flow(instance, arcs, capacity).with_rows(ties, -np.inf, 0.0)
    return arcs, program, np.arange(2 * count + n) < count + n
