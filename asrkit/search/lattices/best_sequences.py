"""A lattice's best distinct word sequences, by A* with the exact score to the end."""

from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import FULL, hash_table, in_place, set_default, step, with_room

NO_PART = -2
"""Fills the rows of a table of words' parts. A pause and the finish have none."""
_STEP = np.dtype([("before", "i4"), ("arc", "i4"), ("prefix", "i8"), ("cost", "f8")])
"""A path that takes `arc` after the step `before`, whose words have the number `prefix`. Step 0 is the start.
`cost` is minus the score of its best completion."""


class Arcs(NamedTuple):
    """A lattice as kernels read it."""

    first: Array
    """(nodes + 1,)"""
    targets: Array
    words: Array
    parts: Array
    """(vocabulary, most parts) the id of each word in a multiword, or of a plain word; then NO_PART."""


class _Search(NamedTuple):
    onward: Array
    """(nodes,) the best score to the end."""
    steps: Array
    queue: Array
    """A binary heap of steps."""
    prefixes: Array
    """A hash table that numbers word sequences, from the number of all but the last word, and that word."""
    visited: Array
    """A hash table from prefix and node to the first step that came there."""


def best_sequences(arcs: Arcs, totals: Array, count: int) -> tuple[Array, Array]:
    """The arcs of the best path for each of `count` sequences, end to end, and how many each has."""
    nodes = len(arcs.first) - 1

    def attempt(room: int) -> tuple[Array, Array] | None:
        steps, queue = np.empty(room, _STEP), np.empty(room, np.int32)
        search = _Search(np.empty(nodes), steps, queue, hash_table(room * arcs.parts.shape[1]), hash_table(room))
        last_steps = np.empty(count, np.int64)
        found = _a_star(arcs, totals, search, last_steps)
        if found == FULL:
            return None
        lengths = np.empty(found, np.int64)
        total = _trace(steps, last_steps, lengths, lengths[:0])
        paths = np.empty(total, np.int64)
        _trace(steps, last_steps, lengths, paths)
        return paths, lengths

    return with_room(attempt, 64 * count + len(totals))


@in_place
def _a_star(arcs: Arcs, totals: Array, search: _Search, last_steps: Array) -> int:
    """Returns how many sequences were found. Of paths with the same words into a node, only the first goes on."""
    onward, steps, nodes = search.onward, search.steps, len(search.onward)
    onward[-1] = 0
    for node in range(nodes - 2, -1, -1):
        onward[node] = -np.inf
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            onward[node] = max(onward[node], totals[arc] + onward[arcs.targets[arc]])

    steps[0].cost, steps[0].prefix, search.queue[0] = -onward[0], 0, 0
    queued = used = prefixes = 1
    found = 0
    while queued and found < len(last_steps):
        at = _pop(search.queue, queued, steps)
        queued -= 1
        node, prefix = 0, steps[at].prefix
        if at:
            node, parts = arcs.targets[steps[at].arc], arcs.parts[arcs.words[steps[at].arc]]
            for place in range(len(parts)):
                if parts[place] != NO_PART:
                    prefix = set_default(search.prefixes, (prefix << 24) + parts[place], prefixes)
                    prefixes += prefix == prefixes
        if set_default(search.visited, prefix * nodes + node, at) != at:
            continue
        if node == nodes - 1:
            last_steps[found] = at
            found += 1
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            if used == len(steps):
                return FULL
            new = steps[used]
            new.before, new.arc, new.prefix = at, arc, prefix
            new.cost = steps[at].cost + onward[node] - totals[arc] - onward[arcs.targets[arc]]
            _push(search.queue, queued, steps, used)
            queued += 1
            used += 1
    return found


@step
def _is_before(steps: Array, a: int, b: int) -> bool:
    return steps[a].cost < steps[b].cost or (steps[a].cost == steps[b].cost and a < b)


@step
def _push(queue: Array, size: int, steps: Array, new: int) -> None:
    hole = size
    while hole and _is_before(steps, new, queue[(hole - 1) // 2]):
        queue[hole] = queue[(hole - 1) // 2]
        hole = (hole - 1) // 2
    queue[hole] = new


@step
def _pop(queue: Array, size: int, steps: Array) -> int:
    first, last, hole = queue[0], queue[size - 1], 0
    while 2 * hole + 1 < size - 1:
        left = 2 * hole + 1
        child = left + 1 if _is_before(steps, queue[left + 1], queue[left]) else left
        if not _is_before(steps, queue[child], last):
            break
        queue[hole] = queue[child]
        hole = child
    queue[hole] = last
    return first


@in_place
def _trace(steps: Array, last_steps: Array, lengths: Array, paths: Array) -> int:
    """Fill `lengths`, and `paths` unless it is empty. Returns the sum of the lengths."""
    total = 0
    for path in range(len(lengths) - 1, -1, -1):
        at, lengths[path] = last_steps[path], 0
        while at:
            total += 1
            lengths[path] += 1
            if len(paths):
                paths[-total] = steps[at].arc
            at = steps[at].before
    return total
