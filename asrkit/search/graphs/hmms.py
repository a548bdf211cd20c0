"""From units to HMMs in context, across word boundaries too.

A *junction* is a node of the unit graph with the phone to its left. It fans out into one *instance*
for each distinct HMM that the phones to its right call for, and each instance leads on to
junctions. Topologies are not expanded here: the searches read them from the inventory.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.acoustic.tree import LEFT, RIGHT, UNUSED, ContextTree
from asrkit.acoustic.units import UnitTables
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import FULL, hash_table, in_place, set_default, step, table_place, with_room
from asrkit.language.grammar import WordGraph
from asrkit.search.graphs.units import NULL, UnitGraph, spell

END = -1
INSTANCE = np.dtype([("hmm", "i4"), ("pron", "i4"), ("weight", "f4"), ("first_link", "i4")])
"""`pron` is the pronunciation that ends with the instance, or -1; `weight` is paid on entry."""
LINK = np.dtype([("junction", "i4"), ("weight", "f4")])
"""A way on from an instance, to a junction or to END."""
HMM_UNIT, HMM_PDFS = 0, 1
"""The column of `HmmGraph.hmms` that holds the unit, and the one where its states' pdfs begin."""

NO_HMM = _NO_PHONE = -1
_JUNCTION = np.dtype([("node", "i4"), ("left", "i4")])
_OPTION = np.dtype([("hmm", "i4"), ("junction", "i4"), ("weight", "f4")])
"""A junction that can come next, with the HMM that its phone calls for."""
_WALK = np.dtype([("node", "i4"), ("first_phone", "i4"), ("last_phone", "i4"), ("weight", "f8")], align=True)
"""A way from a junction to `node` that takes no time. The phones are those of zero length on it."""
_USED = np.dtype([(name, "i8") for name in ("junctions", "instances", "links", "hmms", "contexts")])
_ANY_CLASS = np.zeros(0, np.int32)


class HmmGraph(NamedTuple):
    """Instance 0 has NO_HMM: its links are the ways to start. Several graphs may follow one another, each begun so."""

    first_instance: Array
    """(junctions + 1,)"""
    instances: Array
    """(instances + 1,) INSTANCE"""
    links: Array
    hmms: Array
    """(hmms, 1 + states) the unit, then the pdf of each state."""
    units: UnitTables


class _Junctions(NamedTuple):
    """Those found so far, in the order of their numbers."""

    found: Array
    numbers: Array
    """A hash table from node and left phone."""
    phones: int


class _Hmms(NamedTuple):
    """The distinct HMMs found so far."""

    rows: Array
    by_context: Array
    """A hash table from a unit between two phones."""
    by_content: Array
    """A hash table from a digest of the row."""
    phones: int


def compile_graph(
    words: WordGraph, model: Model, *, classes: Array | None = None, penalty: float = 0.0, starts: Array | None = None
) -> HmmGraph:
    """The search graph for `words`. `classes` fixes each arc's rate class; `penalty` is per word.

    Where `words` is several graphs in one, `starts` has the first state of each.
    """
    graph = spell(words, model.dictionary.spellings, _ANY_CLASS if classes is None else classes, penalty, starts)
    count = 1 if starts is None else len(starts)
    return with_room(lambda room: _in_context(graph, model, room, count), 2 * len(graph.units) + 64)


def _in_context(graph: UnitGraph, model: Model, room: int, starts: int = 1) -> HmmGraph | None:
    """None if `room` junctions, with their usual share of instances and links, are too few."""
    units, phones = model.inventory.tables, len(model.inventory.phones)
    contexts = min(2 * room, len(units.size) * phones**2 + 2)
    junctions = _Junctions(np.empty(room, _JUNCTION), hash_table(room), phones)
    rows = np.zeros((contexts, HMM_PDFS + units.entry.shape[1]), np.int32)
    hmms = _Hmms(rows, hash_table(contexts), hash_table(contexts), phones)
    first_instance = np.empty(room + 1, np.int32)
    instances, links = np.empty(4 * room, INSTANCE), np.empty(16 * room, LINK)
    walks, options = np.empty(len(graph.targets) + 1, _WALK), np.empty(room, _OPTION)
    counts = np.zeros(1, _USED)
    made = HmmGraph(first_instance, instances, links, rows, units)
    if not _expand(graph, starts, model.tree, junctions, hmms, walks, options, made, counts):
        return None
    used = counts[0]
    return HmmGraph(
        first_instance=first_instance[: used["junctions"] + 1],
        instances=instances[: used["instances"] + 1],
        links=links[: used["links"]],
        hmms=rows[: used["hmms"]],
        units=units,
    )


@in_place
def _expand(
    graph: UnitGraph,
    starts: int,
    tree: ContextTree,
    junctions: _Junctions,
    hmms: _Hmms,
    walks: Array,
    options: Array,
    made: HmmGraph,
    counts: Array,
) -> bool:
    """Give each junction its instances, which finds further junctions. False if room ran out."""
    used, instances, links, first_instance = counts[0], made.instances, made.links, made.first_instance
    junction = 0
    for start in range(starts):
        if used.junctions == len(junctions.found):
            return False
        _junction_at(junctions, used, start, 0)
        while junction < used.junctions:
            here = junctions.found[junction]
            count = _list_options(graph, made.units, tree, junctions, hmms, used, here, walks, options)
            if count == FULL or used.instances + count >= len(instances) or used.links + count > len(links):
                return False
            first_instance[junction] = used.instances
            _share_hmms(options, count, graph.prons[here.node], instances, links, used)
            junction += 1
    first_instance[junction] = used.instances
    closing = instances[used.instances]
    closing.hmm, closing.pron, closing.weight, closing.first_link = NO_HMM, -1, -np.inf, used.links
    return True


@step
def _list_options(
    graph: UnitGraph,
    units: UnitTables,
    tree: ContextTree,
    junctions: _Junctions,
    hmms: _Hmms,
    used: Any,
    here: Any,
    walks: Array,
    options: Array,
) -> int:
    """Walk on, through null nodes and zero-length phones, to every unit that can sound next, and to the end."""
    unit = graph.units[here.node]
    _put_walk(walks[0], here.node, _NO_PHONE, 0 if unit == NULL else units.phone[unit], 0.0)
    count, pending = 0, 1
    while pending:
        pending -= 1
        walk = walks[pending]
        node, first_phone, last_phone, so_far = walk.node, walk.first_phone, walk.last_phone, walk.weight
        stop = graph.first_arc[node + 1]
        can_end = graph.final[node] > -np.inf
        for arc in range(graph.first_arc[node], stop + can_end):
            if count == len(options) or used.junctions == len(junctions.found) or used.contexts == len(hmms.rows):
                return FULL
            if arc == stop:
                junction, weight = END, so_far + graph.final[node]
                right = 0 if first_phone == _NO_PHONE else first_phone
            else:
                target, weight = graph.targets[arc], so_far + graph.weights[arc]
                following = graph.units[target]
                phone = last_phone if following == NULL else units.phone[following]
                right = phone if first_phone == _NO_PHONE and following != NULL else first_phone
                if following == NULL or units.size[following] == 0:
                    _put_walk(walks[pending], target, right, phone, weight)
                    pending += 1
                    continue
                left = last_phone if _sees_context(tree.roots[following]) else 0
                junction = _junction_at(junctions, used, target, left)
            option = options[count]
            option.hmm = NO_HMM if unit == NULL else _hmm_for(hmms, used, tree, here.left, unit, right)
            option.junction, option.weight = junction, weight
            count += 1
    return count


@step
def _put_walk(walk: Any, node: int, first_phone: int, last_phone: int, weight: float) -> None:
    walk.node, walk.first_phone, walk.last_phone, walk.weight = node, first_phone, last_phone, weight


@step
def _sees_context(roots: Array) -> bool:
    sees = False
    for state in range(len(roots)):
        sees |= roots[state] >= 0
    return sees


@step
def _junction_at(junctions: _Junctions, used: Any, node: int, left: int) -> int:
    number = set_default(junctions.numbers, node * junctions.phones + left, used.junctions)
    if number == used.junctions:
        junctions.found[number].node, junctions.found[number].left = node, left
        used.junctions += 1
    return number


@step
def _hmm_for(hmms: _Hmms, used: Any, tree: ContextTree, left: int, unit: int, right: int) -> int:
    """The number of the unit's HMM between two phones. The tree is asked once for each context."""
    key = (unit * hmms.phones + left) * hmms.phones + right
    context = hmms.by_context[table_place(hmms.by_context, key)]
    if not context.taken:
        digest = _ask_tree(tree, left, unit, right, hmms.rows[used.hmms])
        context.value, context.taken = set_default(hmms.by_content, digest, used.hmms), True
        used.hmms += context.value == used.hmms
        used.contexts += 1
    return context.value


@step
def _ask_tree(tree: ContextTree, left: int, unit: int, right: int, row: Array) -> int:
    """Write the HMM into `row`, and return a digest of it."""
    row[HMM_UNIT] = digest = unit
    for state in range(len(row) - HMM_PDFS):
        link = tree.roots[unit, state] if state < tree.roots.shape[1] else UNUSED
        while link >= 0:
            value = left if tree.asks[link] == LEFT else right if tree.asks[link] == RIGHT else unit
            link = tree.children[link, 1 if tree.members[link, value] else 0]
        pdf = 0 if link == UNUSED else ~link
        row[HMM_PDFS + state] = pdf
        digest = (digest ^ (digest >> 29)) * 0x2545F4914F6CDD1D + pdf
    return digest


@step
def _share_hmms(options: Array, count: int, pron: int, instances: Array, links: Array, used: Any) -> None:
    """Make one instance of the options that have the same HMM. It pays for the best of them."""
    while count:
        hmm, best = options[0].hmm, np.float32(-np.inf)
        first_link = stop_link = used.links
        others = 0
        for at in range(count):
            option = options[at]
            if option.hmm == hmm:
                links[stop_link].junction, links[stop_link].weight = option.junction, option.weight
                best = max(best, option.weight)
                stop_link += 1
            else:
                options[others] = option
                others += 1
        instance = instances[used.instances]
        instance.hmm, instance.pron, instance.first_link = hmm, pron, first_link
        instance.weight = 0.0 if hmm == NO_HMM else best
        for link in range(first_link, stop_link):
            links[link].weight -= instance.weight
        used.instances += 1
        used.links = stop_link
        count = others
