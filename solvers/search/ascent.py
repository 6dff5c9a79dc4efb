"""Dual ascent on the directed cut model (Wong 1984; with prizes, Leitner, Ljubić, Luipersbeck and Sinnl 2018).

A prized node pays for dual values on sets that hold it but not the root, until its penalty is spent or it is reached
from the root by arcs with no slack. The node with the smallest cut goes first. Its set is grown by a backward Dijkstra
on the slacks, so that many steps cost one pass. A node whose set holds another payer waits for that one, whose set is
smaller; if the other's set comes to hold it too, the two pay together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcst.compiled import ZERO, FloatArray, IntArray, RecordArray, kernel, step, unsigned
from pcst.graph import Graph
from pcst.heap import Heap, heap_size, new_heap, pop, put

_WORK_PER_CALL = 5_000_000
_GREED = 1.25
_DEFERRAL = 1000
# Values of `waits_for` that are no node.
_PAYING, _NOT_PAYING = -1, -2
_NODE = np.dtype(
    [
        ("level", np.float64),  # the raise at which it joins the growing set
        ("turn", np.int64),  # the last turn that saw it
        ("arcs_in", np.int64),  # its arcs into the growing set; -1 once it has joined
        ("children_in", np.int64),  # its children in the guide that have joined
        ("waits_for", np.int64),
        ("first_waiter", np.int64),
        ("next_waiter", np.int64),
        ("payer", np.int64),  # the end of its chain of waits, as of the turn `payer_turn`
        ("payer_turn", np.int64),
    ]
)


class Duals(NamedTuple):
    """A feasible dual solution. The arc at place a of a node's list leads into that node, from `graph.head[a]`."""

    slack: FloatArray  # by arc; infinite for a closed one
    unspent: FloatArray  # by node, of its penalty
    load: FloatArray  # by node, the values of the sets that hold it
    total: FloatArray  # one element: the bound


class _Room(NamedTuple):
    nodes: RecordArray
    members: IntArray
    frontier: Heap
    queue: Heap
    turns: IntArray
    guide: IntArray


def zero_duals(arc_costs: FloatArray, penalties: FloatArray) -> Duals:
    """Return the solution with no set raised. The root's penalty must be infinite."""
    return Duals(arc_costs.copy(), penalties.copy(), np.zeros(len(penalties)), np.zeros(1))


def scaled_duals(duals: Duals, share: float, arc_costs: FloatArray, penalties: FloatArray) -> Duals:
    """Return a share of a solution, which leaves room to ascend to a better one (Poggi, Uchoa and Werneck 2001)."""
    slack, unspent = share * duals.slack + (1 - share) * arc_costs, share * duals.unspent + (1 - share) * penalties
    return Duals(slack, unspent, share * duals.load, share * duals.total)


def ascend(graph: Graph, duals: Duals, root: int, bias: FloatArray, guide: IntArray) -> Iterator[int]:
    """Raise `duals` as far as they go, yielding the work done now and then. They are feasible at every yield.

    A set grows until its cut, times its node's `bias`, is a little above the next one's. The bound becomes infinite
    if a required node cannot be reached.

    `guide` is a good tree, as each node's parent or -1. Sets that it enters more often than it must come last, since
    an optimal dual solution gives them no value if the tree is optimal.
    """
    n = len(duals.unspent)
    room = _Room(np.zeros(n, _NODE), np.empty(n, np.int64), new_heap(n), new_heap(n), np.zeros(1, np.int64), guide)
    while True:
        yield _ascend(graph, duals, room, root, bias)
        if room.queue.item[0] == 0:
            return


@kernel
def _ascend(graph: Graph, duals: Duals, room: _Room, root: int, bias: FloatArray) -> int:
    nodes, queue, work = room.nodes, room.queue, 0
    for node in range(len(nodes) if room.turns[0] == 0 else 0):
        nodes[node].waits_for, nodes[node].first_waiter = _PAYING if duals.unspent[node] > 0 else _NOT_PAYING, -1
        if duals.unspent[node] > 0 and node != root:
            put(queue, node, (graph.start[node + 1] - graph.start[node]) * bias[node])
    while heap_size(queue) > 0 and work < _WORK_PER_CALL:
        payer = pop(queue)
        room.turns[0] += 1
        largest_cut = queue.key[1] * _GREED / bias[payer] if heap_size(queue) > 0 else np.inf
        level, count, cut, other, scanned = _grow(graph, duals, room, payer, largest_cut)
        work += 2 * scanned + 20
        if level == np.inf:
            duals.total[0], queue.item[0] = np.inf, 0
            break
        if level > 0:
            _raise(graph, duals, room, level, count)
        if other >= 0:
            nodes[payer].waits_for, nodes[payer].next_waiter = other, nodes[other].first_waiter
            nodes[other].first_waiter = payer
        elif cut > 0:
            put(queue, payer, cut * bias[payer])
        else:
            _retire(duals, room, count)
    return work


@step
def _grow(graph: Graph, duals: Duals, room: _Room, payer: int, largest_cut: float) -> tuple[float, int, int, int, int]:
    """Grow a payer's set. Return the raise, the members, the cut (0 if all is spent), whom to wait for, and work."""
    nodes, members, frontier, turn = room.nodes, room.members, room.frontier, room.turns[0]
    first = nodes[payer]
    first.level, first.turn, first.arcs_in, first.children_in, members[0] = 0.0, turn, -1, 0, payer
    surplus = -int(room.guide[payer] >= 0)
    level, funds, count, done, cut, other, scanned = 0.0, 0.0, ZERO + 1, 0, 0, -1, 0
    while True:
        while done < count and other < 0:
            member = members[done]
            done += 1
            if nodes[member].waits_for != _NOT_PAYING:
                if _payer_of(nodes, member, turn) != payer:
                    other = member
                    break
                funds += duals.unspent[member]
            scanned += graph.start[member + 1] - graph.start[member]
            for arc in range(graph.start[member], graph.start[member + 1]):
                tail, joins_at = graph.head[unsigned(arc)], level + duals.slack[unsigned(arc)]
                node = nodes[unsigned(tail)]
                if node.turn != turn:
                    node.level, node.turn, node.arcs_in, node.children_in = np.inf, turn, 0, 0
                if node.arcs_in < 0 or joins_at == np.inf:
                    continue
                if duals.slack[unsigned(arc)] == 0:
                    cut -= node.arcs_in
                    node.level, node.arcs_in, members[count] = level, -1, tail
                    count += 1
                else:
                    cut += 1
                    node.arcs_in += 1
                    if joins_at < node.level:
                        node.level = joins_at
                        put(frontier, tail, joins_at)
            parent = room.guide[member]
            surplus -= nodes[member].children_in
            nodes[member].children_in = -1
            if parent >= 0 and nodes[parent].children_in >= 0:
                nodes[parent].children_in += 1
                surplus += 1
        score = cut * (_DEFERRAL if surplus > 0 else 1)
        if other >= 0 or score > largest_cut * (1 + 1e-9):
            break
        while heap_size(frontier) > 0 and nodes[frontier.item[1]].arcs_in < 0:
            pop(frontier)
        if heap_size(frontier) == 0 or frontier.key[1] > funds:
            level, score = funds, 0
            break
        level, members[count] = frontier.key[1], pop(frontier)
        cut -= nodes[members[count]].arcs_in
        nodes[members[count]].arcs_in = -1
        count += 1
    for slot in range(1, heap_size(frontier) + 1):
        frontier.slot[frontier.item[slot]] = 0
    frontier.item[0] = 0
    return level, done, score, other, scanned


@step
def _payer_of(nodes: RecordArray, node: int, turn: int) -> int:
    """Follow a node's waits to the one that pays, and remember that for the rest of the turn."""
    last = node
    while nodes[last].waits_for >= 0 and nodes[last].payer_turn != turn:
        last = nodes[last].waits_for
    payer = nodes[last].payer if nodes[last].waits_for >= 0 else last
    while node != last:
        nodes[node].payer, nodes[node].payer_turn, node = payer, turn, nodes[node].waits_for
    return payer


@step
def _raise(graph: Graph, duals: Duals, room: _Room, level: float, count: int) -> None:
    """Book the values of the nested sets that a turn went through. Members pay in the order in which they joined."""
    nodes, owed = room.nodes, level
    duals.total[0] += level
    for place in range(count):
        member = room.members[place]
        joined = nodes[member].level
        paid = duals.unspent[member] if duals.unspent[member] < owed else owed
        duals.unspent[member] -= paid
        owed -= paid
        if joined < level:
            duals.load[member] += level - joined
            for arc in range(graph.start[member], graph.start[member + 1]):
                until = nodes[unsigned(graph.head[unsigned(arc)])].level
                if until > joined:
                    # The same sum as in `_grow`, so that the arc by which a node joined is left with exactly 0.
                    slack = joined + duals.slack[unsigned(arc)] - (until if until < level else level)
                    duals.slack[unsigned(arc)] = slack if slack > 0 else 0.0


@step
def _retire(duals: Duals, room: _Room, count: int) -> None:
    """The members have spent all. Those outside the set that waited for one of them take their own turn."""
    nodes = room.nodes
    for place in range(count):
        nodes[room.members[place]].waits_for, duals.unspent[room.members[place]] = _NOT_PAYING, 0.0
    for place in range(count):
        waiter, nodes[room.members[place]].first_waiter = nodes[room.members[place]].first_waiter, -1
        while waiter >= 0:
            if nodes[waiter].waits_for >= 0:
                nodes[waiter].waits_for = _PAYING
                put(room.queue, waiter, 0.0)
            waiter = nodes[waiter].next_waiter
