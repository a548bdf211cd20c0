"""From units to HMMs in context, across word boundaries too.

A *junction* is a node of the unit graph with the phone to its left. It fans out into one *instance*
for each distinct HMM that the phones to its right call for, and each instance leads on to
junctions. Topologies are not expanded here: the searches read them from the inventory.
"""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.acoustic.tree import LEFT, RIGHT, ContextTree
from asrkit.acoustic.units import UnitTables
from asrkit.base.arrays import Array
from asrkit.base.compiled import grown, inner, kernel
from asrkit.language.grammar import WordGraph
from asrkit.search.unit_graph import NULL, UnitGraph, spell

END = -1
INSTANCE = np.dtype([("hmm", "i4"), ("pron", "i4"), ("weight", "f4"), ("first_link", "i4")])
"""`pron` is the pronunciation that ends with the instance, or -1; `weight` is paid on entry."""
LINK = np.dtype([("junction", "i4"), ("weight", "f4")])
"""A way on from an instance, to a junction or to END."""
_JUNCTION = np.dtype([("node", "i4"), ("left", "i4")])
_OPTION = np.dtype([("hmm", "i4"), ("junction", "i4"), ("weight", "f4")])
_ANY_CLASS = np.zeros(0, np.int32)


class HmmGraph(NamedTuple):
    """Instance 0 has no HMM: its links are the ways to start."""

    first_instance: Array
    """(junctions + 1,)"""
    instances: Array
    """(instances + 1,) INSTANCE"""
    links: Array
    hmms: Array
    """(hmms, 1 + states) the unit, then the pdf of each state."""
    units: UnitTables


def compile_graph(words: WordGraph, model: Model, *, classes: Array | None = None, penalty: float = 0.0) -> HmmGraph:
    """The search graph for `words`. `classes` fixes each arc's rate class; `penalty` is per word."""
    units = spell(words, model.dictionary.spellings, _ANY_CLASS if classes is None else classes, penalty)
    return _expand(units, model.inventory.tables, model.tree, len(model.inventory.phones))


@inner
def _look_up(tree: ContextTree, left: int, unit: int, right: int, size: int, row: Array) -> int:
    """Write the HMM into `row` and return a hash of it."""
    row[0] = digest = unit
    for state in range(size):
        link = tree.roots[unit, state]
        while link >= 0:
            value = left if tree.asks[link] == LEFT else right if tree.asks[link] == RIGHT else unit
            link = tree.children[link, 1 if tree.members[link, value] else 0]
        row[1 + state] = ~link
        digest = (digest ^ (digest >> 29)) * 0x2545F4914F6CDD1D + ~link
    return digest


@inner
def _sees_context(tree: ContextTree, unit: int, size: int) -> bool:
    sees = False
    for state in range(size):
        sees |= tree.roots[unit, state] >= 0
    return sees


@kernel
def _expand(graph: UnitGraph, units: UnitTables, tree: ContextTree, phones: int) -> HmmGraph:
    junctions, first_instance = np.zeros(256, _JUNCTION), np.empty(256, np.int32)
    instances, links = np.empty(256, INSTANCE), np.empty(256, LINK)
    hmms, options = np.zeros((64, 1 + units.entry.shape[1]), np.int32), np.empty(64, _OPTION)
    junction_ids, hmm_in_context, hmm_ids = {-1: -1}, {-1: -1}, {-1: -1}
    junction, junction_count, instance_count, link_count, hmm_count = 0, 1, 0, 0, 0
    pending = [(0, 0.0, 0, 0)]

    while junction < junction_count:
        here, left = junctions[junction].node, junctions[junction].left
        unit, count = graph.units[here], 0

        # Walk on, through null nodes and zero-length phones, to every unit that can sound next.
        pending.clear()
        pending.append((here, 0.0, -1, 0 if unit == NULL else units.phone[unit]))
        while pending:
            node, weight, first_phone, last_phone = pending.pop()
            stop = graph.first_arc[node + 1]
            needed = stop - graph.first_arc[node] + 1
            if count + needed > len(options) or junction_count + needed > len(junctions):
                options, junctions = grown(options, count + needed), grown(junctions, junction_count + needed)
            if hmm_count + needed >= len(hmms):
                hmms = grown(hmms, hmm_count + needed + 1)
            for arc in range(graph.first_arc[node], stop + int(graph.final[node] > -np.inf)):
                if arc == stop:
                    target, total, right = END, weight + graph.final[node], max(first_phone, 0)
                else:
                    to, total = graph.targets[arc], weight + graph.weights[arc]
                    following = graph.units[to]
                    if following == NULL:
                        pending.append((to, total, first_phone, last_phone))
                        continue
                    right = units.phone[following] if first_phone < 0 else first_phone
                    if units.size[following] == 0:
                        pending.append((to, total, right, units.phone[following]))
                        continue
                    seen = last_phone if _sees_context(tree, following, units.size[following]) else 0
                    target = junction_ids.setdefault(to * phones + seen, junction_count)
                    if target == junction_count:
                        junctions[target].node, junctions[target].left = to, seen
                        junction_count += 1
                context = -1 if unit == NULL else (unit * phones + left) * phones + right
                if context not in hmm_in_context:
                    digest = _look_up(tree, left, unit, right, units.size[unit], hmms[hmm_count])
                    hmm_in_context[context] = hmm_ids.setdefault(digest, hmm_count)
                    hmm_count += int(hmm_in_context[context] == hmm_count)
                option = options[count]
                option.hmm, option.junction, option.weight = hmm_in_context[context], target, total
                count += 1

        if max(instance_count + count + 2 - len(instances), link_count + count - len(links)) > 0:
            instances, links = grown(instances, instance_count + count + 2), grown(links, link_count + count)
        if junction + 2 > len(first_instance):
            first_instance = grown(first_instance, junction + 2)
        first_instance[junction] = instance_count
        instance_count, link_count = _share_hmms(
            options[:count], graph.prons[here], instances, instance_count, links, link_count
        )
        junction += 1

    first_instance[junction], instances[instance_count].first_link = instance_count, link_count
    return HmmGraph(
        first_instance[: junction + 1], instances[: instance_count + 1], links[:link_count],
        hmms[:hmm_count], units,
    )  # fmt: skip


@inner
def _share_hmms(
    options: Array, pron: int, instances: Array, instance_count: int, links: Array, link_count: int
) -> tuple[int, int]:
    """Make one instance of the options that have the same HMM. It pays for the best of them."""
    left = len(options)
    while left:
        instance, kept = instances[instance_count], 0
        instance.hmm, instance.pron, instance.weight = options[0].hmm, pron, -np.inf
        instance.first_link = link_count
        for i in range(left):
            if options[i].hmm == instance.hmm:
                links[link_count].junction, links[link_count].weight = options[i].junction, options[i].weight
                instance.weight = max(instance.weight, options[i].weight)
                link_count += 1
            else:
                options[kept] = options[i]
                kept += 1
        if instance.hmm < 0:
            instance.weight = 0.0
        for link in range(instance.first_link, link_count):
            links[link].weight -= instance.weight
        instance_count, left = instance_count + 1, kept
    return instance_count, link_count
