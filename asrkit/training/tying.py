"""Tying triphone states with decision trees.

Each state of each phone is a root. The leaf whose best question most raises the likelihood of
single Gaussians is split, until there are enough leaves. Questions come from clustering the phones
by their own frames, so any language works.
"""

import heapq
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.tree import LEFT, RIGHT, UNIT, UNUSED, ContextTree
from asrkit.acoustic.units import Inventory
from asrkit.base.arrays import Array, owners
from asrkit.base.compiled import inner, kernel
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.language.lexicon import FILLER_PHONES
from asrkit.search.alignment import Alignment

_VARIANCE_FLOOR = 0.01  # of the variance of all frames


class TreeRules(NamedTuple):
    leaves: int
    least_frames: float = 50.0
    least_gain: float = 0.0
    ask_context: bool = True
    ask_position: bool = True
    ask_tag: bool = False
    """True lets tagged versions of a phone share a root; otherwise each has its own."""


@dataclass(frozen=True)
class ContextStatistics:
    keys: Array
    """(contexts,) left, right, unit and state, 16 bits each."""
    sums: Array
    """(contexts, 1 + 2 dims) frames, sums and sums of squares."""

    def __add__(self, other: "ContextStatistics") -> "ContextStatistics":
        keys = np.union1d(self.keys, other.keys)
        sums = np.zeros((len(keys), self.sums.shape[1]))
        sums[keys.searchsorted(self.keys)] = self.sums
        sums[keys.searchsorted(other.keys)] += other.sums
        return ContextStatistics(keys, sums)

    @property
    def contexts(self) -> Array:
        """(contexts, 4), in the order LEFT, RIGHT, UNIT, state."""
        return self.keys[:, None] >> np.array([48, 32, 16, 0]) & 0xFFFF


def context_statistics(shard: Shard, inventory: Inventory) -> ContextStatistics:
    found = [alignment if wanted else None for alignment, wanted in zip(shard["alignment"], shard.wanted)]
    aligned = np.repeat([alignment is not None for alignment in found], list(map(len, shard["cepstra"])))
    keys = np.full(len(aligned), -1)
    if aligned.any():
        alignment = Alignment.joined(list(filter(None, found)))
        left, right = alignment.contexts(inventory)
        speech = inventory.tables.phone[alignment.units] >= len(FILLER_PHONES)
        contexts = speech * (left << 48 | right << 32) | alignment.units.astype(np.int64) << 16
        keys[aligned] = contexts[owners(alignment.durations)] | alignment.states
    distinct, rows = np.unique(keys, return_inverse=True)
    sums = _sum_rows(shard.joined("features"), rows, len(distinct))
    return ContextStatistics(distinct[distinct >= 0], sums[distinct >= 0])


@kernel
def _sum_rows(x: Array, rows: Array, count: int) -> Array:
    dims = x.shape[1]
    sums = np.zeros((count, 1 + 2 * dims))
    for t in range(len(x)):
        sums[rows[t], 0] += 1
        for d in range(dims):
            sums[rows[t], 1 + d] += x[t, d]
            sums[rows[t], 1 + dims + d] += x[t, d] * x[t, d]
    return sums


def tie(data: Dataset, pipeline: FeaturePipeline, dictionary: Dictionary, rules: TreeRules) -> Model:
    """A model with one Gaussian for each leaf, from the data's `features` and `alignment`."""
    inventory = dictionary.inventory
    statistics = data.sum(context_statistics, inventory)
    contexts, sums = statistics.contexts, statistics.sums
    everything = sums.sum(axis=0)
    floor = _VARIANCE_FLOOR * _moments(everything, 1e-6)[1]
    root_of, examples = _roots(inventory, rules.ask_tag)
    asks, members = _questions(inventory, contexts, sums, floor, rules)

    # A leaf is its rows of the statistics, its root, and the place of the link that leads to it.
    links = list(range(len(examples)))  # one for each root, then two for each node
    row_roots = root_of[contexts[:, UNIT], contexts[:, 3]]
    leaves = {root: (np.flatnonzero(row_roots == root), root) for root in links}
    queue: list[tuple[float, int, int]] = []
    nodes: list[int] = []

    def consider(link: int) -> None:
        gain, question = _best_question(contexts, sums, leaves[link][0], asks, members, floor, rules.least_frames)
        if gain > rules.least_gain:
            heapq.heappush(queue, (-gain, link, question))

    for link in links:
        consider(link)
    while queue and len(leaves) < rules.leaves:
        _, link, question = heapq.heappop(queue)
        rows, root = leaves.pop(link)
        yes = members[question, contexts[rows, asks[question]]]
        links[link] = len(nodes)
        nodes.append(question)
        for part in (rows[~yes], rows[yes]):
            leaves[len(links)] = (part, root)
            links.append(0)
            consider(len(links) - 1)

    for pdf, link in enumerate(leaves):
        links[link] = ~pdf
    table = np.array(links, np.int32)
    roots = np.where(root_of < 0, UNUSED, table[root_of]).astype(np.int32)
    tree = ContextTree(roots, asks[nodes], members[nodes], table[len(examples) :].reshape(-1, 2))
    totals = np.array([sums[rows].sum(axis=0) if len(rows) else everything for rows, _ in leaves.values()])
    units, states = np.array([examples[root] for _, root in leaves.values()]).T
    dynamics = Dynamics(inventory.initial_transitions[units, states][None])
    return Model(pipeline, dictionary, tree, Emissions.single(*_moments(totals, floor)), dynamics)


def share_codebooks(model: Model) -> Model:
    """Phonetic tied mixtures: the leaves of a root, with one Gaussian each, pool into one codebook."""
    root_of, _ = _roots(model.inventory, ask_tag=False)
    codebooks = np.zeros(model.emissions.pdfs, np.int64)
    for unit, state in zip(*np.nonzero(root_of >= 0)):
        codebooks[model.tree.leaves(unit, state)] = root_of[unit, state]
    _, first, codebooks = np.unique(codebooks, return_index=True, return_inverse=True)
    old, sizes = model.emissions, np.ones(len(first), np.int64)
    return replace(model, emissions=Emissions(old.means[first], old.variances[first], sizes, codebooks, old.weights))


def _moments(sums: Array, floor: Array | float) -> tuple[Array, Array]:
    means, squares = np.split(sums[..., 1:] / sums[..., :1], 2, axis=-1)
    return means, np.maximum(squares - means**2, floor)


def _roots(inventory: Inventory, ask_tag: bool) -> tuple[Array, list[tuple[int, int]]]:
    """(units, states) each state's root or -1, and one (unit, state) for each root."""
    root_of = np.full(inventory.tables.entry.shape, -1)
    roots: dict[object, tuple[int, tuple[int, int]]] = {}
    for index, unit in enumerate(inventory.units):
        for state in range(unit.topology.size):
            targets = tuple(target for target, _ in unit.topology.arcs[state])
            key = (unit.phone, "" if ask_tag else unit.tag, unit.topology.size, state, targets)
            root_of[index, state] = roots.setdefault(key, (len(roots), (index, state)))[0]
    return root_of, [example for _, example in roots.values()]


def _questions(
    inventory: Inventory, contexts: Array, sums: Array, floor: Array, rules: TreeRules
) -> tuple[Array, Array]:
    """(questions,) what each asks about, and (questions, values) who answers yes."""
    questions: set[tuple[int, tuple[int, ...]]] = set()
    if rules.ask_context:
        phones = inventory.tables.phone[contexts[:, UNIT]]
        thirds = 3 * contexts[:, 3] // inventory.tables.size[contexts[:, UNIT]]
        pooled = np.zeros((3, len(inventory.phones), sums.shape[1]))
        np.add.at(pooled, (thirds, phones), sums)
        for group in (group for third in pooled for group in _cluster(third, floor)):
            questions |= {(LEFT, group), (RIGHT, group)}
    units = list(enumerate(inventory.units))
    if rules.ask_position:
        for positions in (["begin"], ["inside"], ["end"], ["alone"], ["begin", "alone"], ["end", "alone"]):
            questions.add((UNIT, tuple(index for index, unit in units if unit.position in positions)))
    for tag in {unit.tag for unit in inventory.units} if rules.ask_tag else ():
        questions.add((UNIT, tuple(index for index, unit in units if unit.tag == tag)))
    members = np.zeros((len(questions), len(inventory.units)), bool)
    for row, (_, values) in enumerate(sorted(questions)):
        members[row, list(values)] = True
    return np.array([ask for ask, _ in sorted(questions)], np.int32), members


def _cluster(sums: Array, floor: Array) -> list[tuple[int, ...]]:
    """Every group met while merging the two groups that lose the least likelihood, down to one."""

    def log_likelihood(sums: Array) -> Array:
        return -0.5 * sums[..., 0] * np.log(_moments(sums, floor)[1]).sum(axis=-1)

    groups: list[tuple[int, ...]] = [(int(phone),) for phone in np.flatnonzero(sums[:, 0])]
    found, sums = list(groups), sums[sums[:, 0] > 0]
    sums = sums / np.sqrt(sums[:, :1])  # or rare phones would join whatever comes first
    while len(groups) > 2:
        own = log_likelihood(sums)
        a, b = np.triu_indices(len(groups), 1)
        best = np.argmin(own[a] + own[b] - log_likelihood(sums[a] + sums[b]))
        keep, drop = a[best], b[best]
        groups[keep] = tuple(sorted(groups[keep] + groups.pop(drop)))
        sums[keep] += sums[drop]
        sums = np.delete(sums, drop, axis=0)
        found.append(groups[keep])
    return found


@inner
def _log_likelihood(sums: Array, floor: Array) -> float:
    dims, total, product = len(floor), 0.0, 1.0
    for d in range(dims):
        mean = sums[1 + d] / sums[0]
        product *= max(sums[1 + dims + d] / sums[0] - mean * mean, floor[d])
        if d % 16 == 15 or d == dims - 1:
            total, product = total + np.log(product), 1.0
    return -0.5 * sums[0] * total


@inner
def _add(total: Array, part: Array) -> None:
    for i in range(len(total)):
        total[i] += part[i]


@kernel
def _best_question(
    contexts: Array, sums: Array, rows: Array, asks: Array, members: Array, floor: Array, least_frames: float
) -> tuple[float, int]:
    by_value, whole = np.zeros((3, members.shape[1], sums.shape[1])), np.zeros(sums.shape[1])
    for row in rows:
        _add(whole, sums[row])
        for ask in range(3):
            _add(by_value[ask, contexts[row, ask]], sums[row])
    best, choice, parts = -np.inf, -1, np.empty((2, sums.shape[1]))
    for question in range(len(asks)):
        parts[1, :] = 0
        for value in range(members.shape[1]):
            if members[question, value] and by_value[asks[question], value, 0]:
                _add(parts[1], by_value[asks[question], value])
        if min(parts[1, 0], whole[0] - parts[1, 0]) >= max(least_frames, 1):
            for i in range(len(whole)):
                parts[0, i] = whole[i] - parts[1, i]
            score = _log_likelihood(parts[0], floor) + _log_likelihood(parts[1], floor)
            if score > best + 1e-6:
                best, choice = score, question
    return (best - _log_likelihood(whole, floor) if choice >= 0 else -np.inf), choice
