"""An indexed binary min-heap over the items 0 to n - 1."""

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, step
from pcst.prefetch import prefetch


class Heap(NamedTuple):
    """Slots count from 1, so the least entry is `item[1]` with `key[1]`. `item[0]` holds the number of entries."""

    key: FloatArray  # by slot
    item: IntArray  # by slot
    slot: IntArray  # by item; 0 where it is not in the heap


def new_heap(n: int) -> Heap:
    """Return an empty heap."""
    return Heap(np.empty(n + 1), np.zeros(n + 1, np.int64), np.zeros(n, np.int64))


@step
def heap_size(heap: Heap) -> int:
    return heap.item[0]


@step
def put(heap: Heap, item: int, key: float) -> None:
    """Insert an item, or lower or raise its key."""
    keys, items, slots = heap
    slot = slots[item]
    if slot == 0:
        slot = items[0] + 1
        items[0] = slot
    while slot > 1 and key < keys[slot >> 1]:
        above = slot >> 1
        keys[slot], items[slot] = keys[above], items[above]
        slots[items[slot]] = slot
        slot = above
    size = items[0]
    while 2 * slot <= size:
        below = 2 * slot
        prefetch(keys, 8 * below)
        prefetch(keys, 8 * below + 8)
        if below < size:
            below += keys[below + 1] < keys[below]
        if keys[below] >= key:
            break
        keys[slot], items[slot] = keys[below], items[below]
        slots[items[slot]] = slot
        slot = below
    keys[slot], items[slot], slots[item] = key, item, slot


@step
def pop(heap: Heap) -> int:
    """Remove and return the item of least key. The heap must not be empty."""
    least, size = heap.item[1], heap.item[0]
    heap.item[0] = size - 1
    heap.slot[least] = 0
    if size > 1:
        heap.slot[heap.item[size]] = 1
        put(heap, heap.item[size], heap.key[size])
    return least


@step
def clear(heap: Heap) -> None:
    """Remove every entry."""
    for slot in range(1, heap.item[0] + 1):
        heap.slot[heap.item[slot]] = 0
    heap.item[0] = 0
