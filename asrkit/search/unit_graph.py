"""From words to units: a word graph spelled out by a dictionary.

The words that leave a state share their beginnings in a prefix tree, whose arcs pay as early as
possible for the best word below them. Once a word is the only one left, it joins a *tail* that all
states share. Back-off and optional pauses are arcs through null nodes.
"""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.dictionary import Spellings
from asrkit.base.arrays import Array
from asrkit.base.compiled import group_by, inner, kernel
from asrkit.language.grammar import WordGraph

NULL = -1


class UnitGraph(NamedTuple):
    """Units on nodes, log probabilities on arcs. Node 0 is the start."""

    units: Array
    """(nodes,) a unit, or NULL."""
    prons: Array
    """(nodes,) the pronunciation that ends here, or -1."""
    final: Array
    first_arc: Array
    targets: Array
    weights: Array


class _Draft(NamedTuple):
    units: Array
    prons: Array
    final: Array
    sources: Array
    targets: Array
    weights: Array
    used: Array
    """Nodes and arcs so far."""


@inner
def _node(draft: _Draft, unit: int, pron: int) -> int:
    node = draft.used[0]
    draft.units[node], draft.prons[node], draft.final[node] = unit, pron, -np.inf
    draft.used[0] += 1
    return node


@inner
def _arc(draft: _Draft, source: int, target: int, weight: float) -> None:
    if weight > -np.inf:
        arc = draft.used[1]
        draft.sources[arc], draft.targets[arc], draft.weights[arc] = source, target, weight
        draft.used[1] += 1


@inner
def _root(s: Spellings, state: int, group: int) -> int:
    """Each state has a node for each group of rate classes, and after them one for its pause."""
    return 1 + state * (s.switch.shape[1] + 1) + group


@inner
def _go_on(draft: _Draft, words: WordGraph, s: Spellings, node: int, state: int, pron: int) -> None:
    """Link the end of `pron` (-1 for the start, 0 for a pause) to all that may follow in `state`."""
    groups = s.switch.shape[1]
    direct = 0.0 if pron == 0 else s.weights[max(pron, 0), 2]
    before = min(max(s.classes[pron], 0), groups - 1) if pron > 0 else groups
    for group in range(groups):
        _arc(draft, node, _root(s, state, group), direct + s.switch[before, group])
    if pron != 0:
        _arc(draft, node, _root(s, state, groups), s.weights[max(pron, 0), 1])
    draft.final[node] = direct + words.final[state]


@kernel
def _entries(words: WordGraph, s: Spellings, classes: Array) -> tuple[Array, Array, Array]:
    """The root, arc and pronunciation of each way to leave a state, by root and then by spelling."""
    count = 0
    for word in words.words:
        count += s.first_pron[word + 1] - s.first_pron[word]
    roots, arcs, prons = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    keys, count = np.empty(count, np.int64), 0
    for state in range(len(words.final)):
        for arc in range(words.first_arc[state], words.first_arc[state + 1]):
            for pron in range(s.first_pron[words.words[arc]], s.first_pron[words.words[arc] + 1]):
                if len(classes) == 0 or min(classes[arc], s.classes[pron]) < 0 or classes[arc] == s.classes[pron]:
                    roots[count] = _root(s, state, min(max(s.classes[pron], 0), s.switch.shape[1] - 1))
                    arcs[count], prons[count] = arc, pron
                    keys[count] = roots[count] * len(s.rank) + s.rank[pron]
                    count += 1
    order = np.argsort(keys[:count], kind="mergesort")
    return roots[order], arcs[order], prons[order]


@kernel
def spell(words: WordGraph, s: Spellings, classes: Array, penalty: float) -> UnitGraph:
    """`classes` is empty, or holds the rate class that each arc's word must take (-1 for any)."""
    roots, arcs, prons = _entries(words, s, classes)
    groups, states = s.switch.shape[1], len(words.final)
    room = 1 + states * (groups + 1)
    for pron in prons:
        room += 2 * (s.first_unit[pron + 1] - s.first_unit[pron])
    arc_room = room + (len(prons) + 2 * states + 1) * (groups + 2)
    draft = _Draft(
        np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.float32),
        np.empty(arc_room, np.int64), np.empty(arc_room, np.int32), np.empty(arc_room, np.float32),
        np.zeros(2, np.int64),
    )  # fmt: skip

    _go_on(draft, words, s, _node(draft, NULL, -1), words.start, -1)
    for state in range(states):
        for group in range(groups):
            root = _node(draft, NULL, -1)
            if words.backoff[state] >= 0:
                _arc(draft, root, _root(s, words.backoff[state], group), words.backoff_weights[state])
        _go_on(draft, words, s, _node(draft, s.units[0], 0), state, 0)

    tails = {-1: -1}  # from (pronunciation, next state) to the first of its consecutive nodes
    pending = [(0, 0, 0, 0, 0.0)]  # node, first and last entry below it, depth, weight paid so far
    first = 0
    for entry in range(1, len(roots) + 1):
        if entry == len(roots) or roots[entry] != roots[first]:
            pending.append((roots[first], first, entry, 0, float(penalty)))
            first = entry
    while pending:
        node, first, stop, depth, paid = pending.pop()
        while first < stop:
            pron, state = prons[first], words.targets[arcs[first]]
            unit, end, best = s.units[s.first_unit[pron] + depth], first, -np.inf
            while end == first or (
                end < stop and s.last[pron] > depth and s.units[s.first_unit[prons[end]] + depth] == unit
            ):
                best = max(best, words.weights[arcs[end]] + s.weights[prons[end], 0])
                end += 1
            if end - first > 1:
                child = _node(draft, unit, -1)
                pending.append((child, first, end, depth + 1, best))
            else:
                key, length = pron * states + state, s.first_unit[pron + 1] - s.first_unit[pron]
                if key not in tails:
                    tails[key] = draft.used[0]
                    for k in range(length):
                        at = _node(draft, s.units[s.first_unit[pron] + k], pron if k == s.last[pron] else -1)
                        if k:
                            _arc(draft, at - 1, at, 0.0)
                    _go_on(draft, words, s, draft.used[0] - 1, state, pron)
                child = tails[key] + depth
            _arc(draft, node, child, best - paid)
            first = end

    nodes = draft.used[0]
    order, first_arc = group_by(draft.sources[: draft.used[1]], nodes)
    return UnitGraph(
        draft.units[:nodes], draft.prons[:nodes], draft.final[:nodes],
        first_arc, draft.targets[order], draft.weights[order],
    )  # fmt: skip
