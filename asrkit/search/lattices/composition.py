"""A lattice crossed with a language model: a copy of each node for every LM state that reaches it."""

from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import FULL, hash_table, in_place, set_default, step, with_room
from asrkit.language.grammar import WordGraph
from asrkit.search.lattices.best_sequences import NO_PART, Arcs

_UNSEEN = -30.0  # the log probability of a word that a new language model lacks
_NONE = -1
_COPY = np.dtype([("node", "i8"), ("state", "i4"), ("next", "i4")])
"""A node in an LM state; `next` is the node's next copy."""
_COPIES_OF = np.dtype([("first", "i4"), ("last", "i4")])
_ARC = np.dtype([("old", "i8"), ("source", "i4"), ("target", "i4"), ("lm", "f8")])


class Composed(NamedTuple):
    """Its nodes are in topological order, and its arcs are sorted by source."""

    old_nodes: Array
    old_arcs: Array
    sources: Array
    targets: Array
    lm: Array


def compose(arcs: Arcs, finish: int, grammar: WordGraph) -> Composed:
    """`arcs.parts` holds the grammar's word ids. Arcs with the word `finish` end the sentence."""

    def attempt(room: int) -> tuple[Array, Array] | None:
        copies, new_arcs = np.empty(room + 1, _COPY), np.empty(room, _ARC)
        copies_of = np.full(2 * (len(arcs.first) - 1), _NONE, np.int32).view(_COPIES_OF)
        nodes, count = _cross(arcs, finish, grammar, copies, copies_of, hash_table(room), new_arcs)
        return None if count == FULL else (copies["node"][:nodes], new_arcs[:count])

    old_nodes, new_arcs = with_room(attempt, 2 * len(arcs.targets) + 1)
    order = np.argsort(old_nodes, kind="stable")  # copies of a node take its place in the order
    places = np.argsort(order).astype(np.int32)
    sources, targets = places[new_arcs["source"]], places[new_arcs["target"]]
    return Composed(old_nodes[order], new_arcs["old"], sources, targets, new_arcs["lm"].copy())


@in_place
def _cross(
    arcs: Arcs, finish: int, grammar: WordGraph, copies: Array, copies_of: Array, numbers: Array, new_arcs: Array
) -> tuple[int, int]:
    """Returns how many copies and new arcs there are."""
    nodes, made, count = len(copies_of), 1, 0
    _add_copy(copies, copies_of, 0, 0, grammar.start)
    for node in range(nodes):
        copy = copies_of[node].first
        while copy != _NONE:
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if count == len(new_arcs):
                    return made, FULL
                if arcs.words[arc] == finish:
                    lm, state = max(np.float64(grammar.final[copies[copy].state]), _UNSEEN), 0
                else:
                    lm, state = _follow(grammar, copies[copy].state, arcs.parts[arcs.words[arc]])
                target = set_default(numbers, state * nodes + arcs.targets[arc], made)
                if target == made:
                    _add_copy(copies, copies_of, target, arcs.targets[arc], state)
                    made += 1
                new = new_arcs[count]
                new.old, new.source, new.target, new.lm = arc, copy, target, lm
                count += 1
            copy = copies[copy].next
    return made, count


@step
def _add_copy(copies: Array, copies_of: Array, copy: int, node: int, state: int) -> None:
    copies[copy].node, copies[copy].state, copies[copy].next = node, state, _NONE
    if copies_of[node].first == _NONE:
        copies_of[node].first = copy
    else:
        copies[copies_of[node].last].next = copy
    copies_of[node].last = copy


@step
def _follow(grammar: WordGraph, state: int, words: Array) -> tuple[float, int]:
    """The words' log probability and the state after them, backing off only where there is no arc."""
    total = 0.0
    for place in range(len(words)):
        while words[place] != NO_PART:
            arc = _find_arc(grammar.words, grammar.first_arc[state], grammar.first_arc[state + 1], words[place])
            if arc != _NONE:
                total += grammar.weights[arc]
                state = grammar.targets[arc]
                break
            if grammar.backoff[state] < 0:
                total += _UNSEEN
                break
            total += grammar.backoff_weights[state]
            state = grammar.backoff[state]
    return total, state


@step
def _find_arc(words: Array, first: int, stop: int, word: int) -> int:
    low, high = first, stop
    while low < high:
        middle = (low + high) // 2
        if words[middle] < word:
            low = middle + 1
        else:
            high = middle
    return low if low < stop and words[low] == word else _NONE
