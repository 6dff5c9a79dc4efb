"""The directed cut relaxation, solved by separation: the x into any set without the root cover each s inside it."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from pcst import linear
from pcst.arborescence import Arcs, Relaxed, arcs_of, degree_program, incidence
from pcst.compiled import FloatArray, IntArray
from pcst.options import Options
from pcst.problem import Instance, anchor

# scipy's maximum flow takes whole capacities; this many stand for x = 1.
_UNITS = 2**26
_VIOLATION = 1e-6


def relax_cuts(instance: Instance, options: Options) -> Relaxed:
    """Add violated cuts until there are none, or until the time is up, which leaves the last round's solution."""
    arcs = arcs_of(instance, anchor(instance))
    count, n = len(arcs.tail), len(instance.penalties)
    program = degree_program(instance, arcs).with_rows(_edge_rows(arcs), -np.inf, 0.0)
    # A node without a penalty is no leaf. This holds in some best tree, and saves many rounds.
    passing = np.flatnonzero(~arcs.prized & (np.arange(n) != arcs.root))
    program = program.with_rows(
        sparse.hstack([incidence(arcs.tail, n), -sparse.eye_array(n)]).tocsr()[passing], 0, np.inf
    )
    scale = program.scale
    highs = linear.load(program, scale=scale)
    relaxed = Relaxed(arcs, None, None, 0.0, finished=False)
    while linear.run(highs, options):
        solution = highs.getSolution()
        x, s = np.split(np.array(solution.col_value), [count])
        relaxed = Relaxed(arcs, x, s, linear.dual_bound(program, np.array(solution.row_dual) * scale), finished=False)
        cuts = _violated_cuts(arcs, x, s, options)
        if not cuts:
            return relaxed._replace(finished=options.seconds_left() > 0)
        values = np.concatenate([np.append(np.ones(len(cut) - 1), -1.0) for cut in cuts])
        rows = sparse.csr_array((values, np.concatenate(cuts), np.cumsum([0, *map(len, cuts)])), (len(cuts), count + n))
        program = program.with_rows(rows, 0.0, np.inf)
        bounds = np.zeros(len(cuts)), np.full(len(cuts), np.inf)
        status = highs.addRows(len(cuts), *bounds, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        linear.accepted(status, "add the cuts")
    return relaxed


def _edge_rows(arcs: Arcs) -> sparse.sparray:
    """Return the rows x_ij + x_ji - s_i, which rule out cycles of two from the start."""
    n, real = len(arcs.prized), np.flatnonzero(arcs.edge >= 0)
    of_edge = sparse.csr_array(
        (np.ones(len(real)), (arcs.edge[real], real)), (arcs.edge.max(initial=0) + 1, len(arcs.edge))
    )
    inner = real[arcs.tail[real] != arcs.root]
    return sparse.hstack([of_edge[arcs.edge[inner]], -incidence(arcs.tail[inner], n).T])


def _violated_cuts(arcs: Arcs, x: FloatArray, s: FloatArray, options: Options) -> list[IntArray]:
    """Return cuts as their columns: the arcs that cross, and last the s that they must cover."""
    size, used = len(s) + 1, x > 0
    capacity = sparse.csr_array(
        (np.ceil(x[used] * _UNITS).astype(np.int32), (arcs.tail[used], arcs.head[used])), (size, size)
    )
    capacity.indices, capacity.indptr = capacity.indices.astype(np.int32), capacity.indptr.astype(np.int32)
    cuts, covered = [], np.zeros(size, np.bool_)
    wanting = np.flatnonzero(arcs.prized & (s > _VIOLATION))
    for node in wanting[np.argsort(-s[wanting], kind="stable")].tolist():
        if covered[node] or options.seconds_left() <= 0:
            continue
        flow = maximum_flow(capacity, arcs.root, node)
        if flow.flow_value < (s[node] - _VIOLATION) * _UNITS:
            # The side that can still send flow to the node is the smallest, which makes the strongest cut.
            inside = np.zeros(size, np.bool_)
            inside[breadth_first_order(((capacity - flow.flow) > 0).T, node, return_predecessors=False)] = True
            cuts.append(np.append(np.flatnonzero(inside[arcs.head] & ~inside[arcs.tail]), len(x) + node))
            covered |= inside
    return cuts
