"""Polish a large tree in parts, on two cores. The points where parts meet are held, and are polished last."""

from __future__ import annotations

from functools import partial

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.cores import side_by_side
from pcst.options import Options
from windplan.ground import Ground
from windplan.routing.network import Network
from windplan.routing.polish import polish

# A part of this size takes under a second, which is how closely the time limit is kept.
MOST_TRENCHES_IN_A_PART = 3_000


def polish_in_parts(
    network: Network, ground: Ground, weight: float, clock: Options, *, branching: bool
) -> tuple[Network, bool]:
    """Return a polished network whose cables add `weight` to each metre, and whether the clock left parts as they were.

    A network of one part is polished whatever the time.
    """

    def polished(some: Network, unsettled: BoolArray | None = None) -> Network:
        weights = np.full(len(some.pairs), weight)
        return polish(some, ground.for_another_thread(), weights, branching=branching, unsettled=unsettled)[0]

    def polished_in_time(part: Network) -> Network:
        return polished(part) if clock.seconds_left() > 0 else part

    groups = _neighbourhoods(network.xy[network.pairs].mean(axis=1), np.arange(len(network.pairs)))
    if len(groups) == 1:
        return polished(network), False
    points = [np.unique(network.pairs[group]) for group in groups]
    is_seam = np.bincount(np.concatenate(points), minlength=len(network.xy)) > 1
    is_held = is_seam | (np.arange(len(network.xy)) < network.terminals)
    held = [own[is_held[own]] for own in points]
    before = [_part(network, group, own) for group, own in zip(groups, held, strict=True)]
    after = side_by_side([partial(polished_in_time, part) for part in before], clock.threads)
    whole = _put_together(network, after, held)
    if any(old is new for old, new in zip(before, after, strict=True)):
        # From the seams, the work would spread through the parts that were left.
        return whole, True
    return polished(whole, np.pad(is_seam, (0, len(whole.xy) - len(is_seam)))), False


def _neighbourhoods(middles: FloatArray, trenches: IntArray) -> list[IntArray]:
    """Halve some trenches across their longer extent, again and again, until each group is small enough."""
    if len(trenches) <= MOST_TRENCHES_IN_A_PART:
        return [trenches]
    xy = middles[trenches]
    order = np.argsort(xy[:, np.ptp(xy, axis=0).argmax()], kind="stable")
    return [group for half in np.array_split(trenches[order], 2) for group in _neighbourhoods(middles, half)]


def _part(network: Network, trenches: IntArray, held: IntArray) -> Network:
    """Return some trenches as a network whose terminals are the points `held`."""
    pairs = network.pairs[trenches]
    points = np.append(held, np.setdiff1d(pairs, held))
    number = np.empty(len(network.xy), np.int64)
    number[points] = np.arange(len(points))
    return Network(network.xy[points], number[pairs], len(held))


def _put_together(network: Network, parts: list[Network], held: list[IntArray]) -> Network:
    """Return the parts' trenches. The held points keep their numbers in `network`, and the others follow its points."""
    xy, pairs = [network.xy], []
    count = len(network.xy)
    for part, own in zip(parts, held, strict=True):
        free_xy = part.xy[part.terminals :]
        pairs.append(np.append(own, count + np.arange(len(free_xy)))[part.pairs])
        xy.append(free_xy)
        count += len(free_xy)
    return Network(np.vstack(xy), np.vstack(pairs), network.terminals)
