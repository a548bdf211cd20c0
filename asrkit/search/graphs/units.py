"""From words to units: a word graph spelled out by a dictionary.

The words that leave a state share their beginnings in a prefix tree, whose arcs pay as early as
possible for the best word below them. Once a word is the only one left, it joins a *tail* that all
states share. Back-off and optional pauses are arcs through null nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.dictionary import NO_PAUSE_AFTER, PAUSE_AFTER, VARIANT, Spellings
from asrkit.base.arrays import Array
from asrkit.base.kernels.compiled import group_by
from asrkit.base.kernels.in_place import hash_table, in_place, set_default, step
from asrkit.language.grammar import WordGraph

NULL = -1
_START, _PAUSE = -1, 0  # in place of a word's pronunciation
_ENTRY = np.dtype([("key", "i8"), ("root", "i4"), ("pron", "i4"), ("state", "i4"), ("weight", "f4")])
"""A way to leave the node `root`: by `pron`, to the word graph's `state`. Keys sort by root, then by spelling."""
_BRANCH = np.dtype([("node", "i4"), ("first", "i4"), ("stop", "i4"), ("depth", "i4"), ("paid", "f8")])
"""A node of a prefix tree, the entries below it, and the weight paid on the way to it."""
_USED = np.dtype([("nodes", "i8"), ("arcs", "i8"), ("branches", "i8")])


class UnitGraph(NamedTuple):
    """Units on nodes, log probabilities on arcs. Node 0 is the start, and any further starts follow it."""

    units: Array
    """(nodes,) a unit, or NULL."""
    prons: Array
    """(nodes,) the pronunciation that ends here, or -1."""
    final: Array
    first_arc: Array
    targets: Array
    weights: Array


class _Draft(NamedTuple):
    """A `UnitGraph` whose arcs are not yet sorted by source."""

    units: Array
    prons: Array
    final: Array
    sources: Array
    targets: Array
    weights: Array
    used: Array
    """(1,) _USED"""
    starts: Array
    """The state of the word graph at which each start node lies."""


def spell(words: WordGraph, s: Spellings, classes: Array, penalty: float, starts: Array | None = None) -> UnitGraph:
    """`classes` is empty, or holds the rate class that each arc's word must take (-1 for any).

    Where `words` is several graphs in one, `starts` has the first state of each.
    """
    starts = np.array([words.start], np.int64) if starts is None else starts
    variants = s.first_pron[words.words + 1] - s.first_pron[words.words]
    entries = np.empty(variants.sum(), _ENTRY)
    count, units = _list_entries(words, s, classes, len(starts), entries)
    entries = entries.take(entries["key"][:count].argsort(kind="stable"))

    groups, states = s.switch.shape[1], len(words.final)
    nodes = len(starts) + states * (groups + 1) + 2 * units
    arcs = nodes + (count + 2 * states + len(starts)) * (groups + 2)
    draft = _Draft(
        units=np.empty(nodes, np.int32),
        prons=np.empty(nodes, np.int32),
        final=np.empty(nodes, np.float32),
        sources=np.empty(arcs, np.int64),
        targets=np.empty(arcs, np.int32),
        weights=np.empty(arcs, np.float32),
        used=np.zeros(1, _USED),
        starts=starts,
    )
    nodes, arcs = _draw(draft, words, s, entries, np.empty(count, _BRANCH), hash_table(count), float(penalty))
    order, first_arc = group_by(draft.sources[:arcs], nodes)
    return UnitGraph(
        draft.units[:nodes], draft.prons[:nodes], draft.final[:nodes],
        first_arc, draft.targets[order], draft.weights[order],
    )  # fmt: skip


@step
def _root(starts: int, groups: int, state: int, group: int) -> int:
    """Each state has a node for each group of rate classes, and after them one for its pause."""
    return starts + state * (groups + 1) + group


@step
def _group(groups: int, rate_class: int) -> int:
    return min(max(rate_class, 0), groups - 1)


@in_place
def _list_entries(words: WordGraph, s: Spellings, classes: Array, starts: int, entries: Array) -> tuple[int, int]:
    """Fill `entries`. Returns how many there are, and how many units they have in all."""
    groups, count, units = s.switch.shape[1], 0, 0
    for state in range(len(words.final)):
        for arc in range(words.first_arc[state], words.first_arc[state + 1]):
            word = words.words[arc]
            wanted = classes[arc] if len(classes) else -1
            for pron in range(s.first_pron[word], s.first_pron[word + 1]):
                if wanted >= 0 and s.classes[pron] >= 0 and s.classes[pron] != wanted:
                    continue
                entry = entries[count]
                entry.root = _root(starts, groups, state, _group(groups, s.classes[pron]))
                entry.key = entry.root * len(s.rank) + s.rank[pron]
                entry.pron, entry.state = pron, words.targets[arc]
                entry.weight = words.weights[arc] + s.weights[pron, VARIANT]
                count += 1
                units += s.first_unit[pron + 1] - s.first_unit[pron]
    return count, units


@in_place
def _draw(
    draft: _Draft, words: WordGraph, s: Spellings, entries: Array, branches: Array, tails: Array, penalty: float
) -> tuple[int, int]:
    """Returns how many nodes and arcs there are."""
    used = draft.used[0]
    _add_states(draft, words, s)
    first = 0
    for stop in range(1, len(entries) + 1):
        if stop == len(entries) or entries[stop].root != entries[first].root:
            _put_branch(branches[used.branches], entries[first].root, first, stop, 0, penalty)
            used.branches += 1
            first = stop
    while used.branches:
        _grow_last_branch(draft, words.final, s, entries, branches, tails)
    return used.nodes, used.arcs


@step
def _add_states(draft: _Draft, words: WordGraph, s: Spellings) -> None:
    """The starts; then each state's roots, with their back-off arcs, and its pause."""
    starts, groups = len(draft.starts), s.switch.shape[1]
    for at in range(starts):
        _go_on(draft, words.final, s, _add_node(draft, NULL, -1), draft.starts[at], _START)
    for state in range(len(words.final)):
        for group in range(groups):
            root = _add_node(draft, NULL, -1)
            if words.backoff[state] >= 0:
                lower = _root(starts, groups, words.backoff[state], group)
                _add_arc(draft, root, lower, np.float64(words.backoff_weights[state]))
        _go_on(draft, words.final, s, _add_node(draft, s.units[0], _PAUSE), state, _PAUSE)


@step
def _grow_last_branch(draft: _Draft, final: Array, s: Spellings, entries: Array, branches: Array, tails: Array) -> None:
    """Give the branch a child for each next unit: a new branch if words share it, or else one word's tail."""
    used = draft.used[0]
    used.branches -= 1
    branch = branches[used.branches]
    node, first, stop, depth, paid = branch.node, branch.first, branch.stop, branch.depth, branch.paid
    while first < stop:
        pron = entries[first].pron
        unit = s.units[s.first_unit[pron] + depth]
        end, best = first + 1, np.float64(entries[first].weight)
        while end < stop and s.last[pron] > depth and s.units[s.first_unit[entries[end].pron] + depth] == unit:
            best = max(best, np.float64(entries[end].weight))
            end += 1
        if end - first > 1:
            child = _add_node(draft, unit, -1)
            _put_branch(branches[used.branches], child, first, end, depth + 1, best)
            used.branches += 1
        else:
            child = _tail(draft, final, s, tails, pron, entries[first].state) + depth
        _add_arc(draft, node, child, best - paid)
        first = end


@step
def _put_branch(branch: Any, node: int, first: int, stop: int, depth: int, paid: float) -> None:
    branch.node, branch.first, branch.stop, branch.depth, branch.paid = node, first, stop, depth, paid


@step
def _tail(draft: _Draft, final: Array, s: Spellings, tails: Array, pron: int, state: int) -> int:
    """The first of the consecutive nodes that spell `pron` and lead to `state`. They are made once."""
    new = draft.used[0].nodes
    first = set_default(tails, pron * len(final) + state, new)
    if first == new:
        length = s.first_unit[pron + 1] - s.first_unit[pron]
        for place in range(length):
            node = _add_node(draft, s.units[s.first_unit[pron] + place], pron if place == s.last[pron] else -1)
            if place:
                _add_arc(draft, node - 1, node, 0.0)
        _go_on(draft, final, s, first + length - 1, state, pron)
    return first


@step
def _go_on(draft: _Draft, final: Array, s: Spellings, node: int, state: int, pron: int) -> None:
    """Link `node`, where `pron` (or _START, or _PAUSE) ends, to all that may follow in `state`."""
    starts, groups = len(draft.starts), s.switch.shape[1]
    weights = s.weights[max(pron, 0)]  # the pause's row says how likely one is at the start
    direct = 0.0 if pron == _PAUSE else weights[NO_PAUSE_AFTER]
    group_before = _group(groups, s.classes[pron]) if pron > _PAUSE else groups
    for group in range(groups):
        _add_arc(draft, node, _root(starts, groups, state, group), direct + s.switch[group_before, group])
    if pron != _PAUSE:
        _add_arc(draft, node, _root(starts, groups, state, groups), np.float64(weights[PAUSE_AFTER]))
    draft.final[node] = direct + final[state]


@step
def _add_node(draft: _Draft, unit: int, pron: int) -> int:
    node = draft.used[0].nodes
    draft.units[node], draft.prons[node], draft.final[node] = unit, pron, -np.inf
    draft.used[0].nodes += 1
    return node


@step
def _add_arc(draft: _Draft, source: int, target: int, weight: float) -> None:
    if weight > -np.inf:
        arc = draft.used[0].arcs
        draft.sources[arc], draft.targets[arc], draft.weights[arc] = source, target, weight
        draft.used[0].arcs += 1
