"""Mergeable min-heaps that share one array of entries (pairing heaps: Fredman, Sedgewick, Sleator, Tarjan 1986).

A heap is named by its top entry, or -1 when empty. Only the top holds its true key; any other entry holds the excess
over its parent's. So adding to the top's key shifts the whole heap.
"""

from typing import cast

import numpy as np

from pcst.compiled import RecordArray, step, widen

# `before` is the previous sibling, or for a first child the parent. At the top, it and `after` mean nothing.
# Any record array with these fields will serve as `entries`.
ENTRY_FIELDS = [("child", np.int32), ("before", np.int32), ("after", np.int32), ("key", np.float64)]

# A plain -1 would make numba compile `meld` once more, for the literal.
NO_ENTRY = cast(int, np.int64(-1))


@step
def meld(entries: RecordArray, first: int, second: int) -> int:
    """Join two heaps and return the top, which on a tie is `first`."""
    if first < 0 or second < 0:
        return second if first < 0 else first
    if entries[second].key < entries[first].key:
        first, second = second, first
    top, below = entries[first], entries[second]
    below.key -= top.key
    below.before, below.after = first, top.child
    if top.child >= 0:
        entries[top.child].before = second
    top.child = second
    return first


@step
def rekey(entries: RecordArray, top: int, entry: int, old_key: float, new_key: float) -> int:
    """Change an entry's key, or remove it if `new_key` is infinite. It wins a tie. Return the heap's new top."""
    moved = entries[entry]
    if entry == top:
        top, old_key = NO_ENTRY, moved.key
    else:
        if entries[moved.before].child == entry:
            entries[moved.before].child = moved.after
        else:
            entries[moved.before].after = moved.after
        if moved.after >= 0:
            entries[moved.after].before = moved.before

    # Meld its children in pairs from the left, stacking the pairs, then meld the stack.
    child, stack = widen(moved.child), NO_ENTRY
    while child >= 0:
        first, second = child, widen(entries[child].after)
        child = widen(entries[second].after) if second >= 0 else NO_ENTRY
        pair = meld(entries, first, second)
        entries[pair].after, stack = stack, pair
    orphans = NO_ENTRY
    while stack >= 0:
        pair, stack = stack, widen(entries[stack].after)
        orphans = meld(entries, orphans, pair)
    if orphans >= 0:
        entries[orphans].key += old_key
        top = meld(entries, top, orphans)

    moved.key, moved.child = new_key, NO_ENTRY
    return meld(entries, entry, top) if new_key < np.inf else top
