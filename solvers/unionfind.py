"""Disjoint sets, in which each member also has an offset from its set's leader."""

import numpy as np

from pcst.compiled import RecordArray, step, unsigned

# `link` is the parent plus one, or at a leader minus the number of other members, so zeros are singletons.
# Any record array with these fields will serve as `sets`.
MEMBER_FIELDS = [("offset", np.float64), ("link", np.int32)]


def new_sets(n: int) -> RecordArray:
    """Return `n` sets of one member each."""
    return np.zeros(n, np.dtype(MEMBER_FIELDS, align=True))


@step
def find(sets: RecordArray, member: int) -> tuple[int, float]:
    """Return a member's leader and its offset from it, halving the path on the way."""
    offset = 0.0
    while sets[unsigned(member)].link > 0:
        here = sets[unsigned(member)]
        parent = sets[unsigned(here.link - 1)]
        if parent.link > 0:
            here.link = parent.link
            here.offset += parent.offset
        offset += here.offset
        member = here.link - 1
    return member, offset


@step
def unite(sets: RecordArray, first: int, second: int, offset: float) -> int:
    """Join the sets of two different leaders, with `second` lying `offset` above `first`. Return the new leader."""
    if sets[second].link < sets[first].link:
        first, second, offset = second, first, -offset
    sets[first].link += sets[second].link - 1
    sets[second].link = first + 1
    sets[second].offset = offset
    return first
