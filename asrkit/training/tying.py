"""Tying triphone states with decision trees.

Each state of each phone is a root. The leaf whose best question most raises the likelihood of
single Gaussians is split, until there are enough leaves. Questions come from clustering the phones
by their own frames, so any language works.
"""

import heapq
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.tree import LEFT, RIGHT, UNIT, UNUSED, ContextTree
from asrkit.acoustic.units import Inventory
from asrkit.base.arrays import Array, owners
from asrkit.base.kernels.in_place import in_place, step
from asrkit.corpus.columns import CEPSTRA, FEATURES
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT

_VARIANCE_FLOOR = 0.01  # of the variance of all frames
STATE = 3
"""The column of `ContextStatistics.contexts` after LEFT, RIGHT and UNIT."""
FRAMES = 0
"""The column of `ContextStatistics.sums` that counts frames."""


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
        """(contexts, 4), in the order LEFT, RIGHT, UNIT, STATE."""
        return self.keys[:, None] >> np.array([48, 32, 16, 0]) & 0xFFFF


def context_statistics(shard: Shard, inventory: Inventory) -> ContextStatistics:
    found = [alignment if wanted else None for alignment, wanted in zip(shard[ALIGNMENT], shard.wanted)]
    aligned = np.repeat([alignment is not None for alignment in found], list(map(len, shard[CEPSTRA])))
    keys = np.full(len(aligned), -1)
    if aligned.any():
        alignment = Alignment.joined(list(filter(None, found)))
        left, right = alignment.contexts(inventory)
        speech = inventory.tables.phone[alignment.units] >= len(FILLER_PHONES)
        contexts = speech * (left << 48 | right << 32) | alignment.units.astype(np.int64) << 16
        keys[aligned] = contexts[owners(alignment.durations)] | alignment.states
    distinct, rows = np.unique(keys, return_inverse=True)
    x = shard.joined(FEATURES)
    sums = np.zeros((len(distinct), 1 + 2 * x.shape[1]))
    _sum_rows(x, rows, sums)
    return ContextStatistics(distinct[distinct >= 0], sums[distinct >= 0])


@in_place
def _sum_rows(x: Array, rows: Array, sums: Array) -> None:
    dims = x.shape[1]
    for t in range(len(x)):
        sums[rows[t], FRAMES] += 1
        for d in range(dims):
            sums[rows[t], 1 + d] += x[t, d]
            sums[rows[t], 1 + dims + d] += x[t, d] * x[t, d]


class _Questions(NamedTuple):
    asks: Array
    """(questions,) LEFT, RIGHT or UNIT."""
    members: Array
    """(questions, values) who answers yes."""


class _Leaf(NamedTuple):
    rows: Array
    """Its contexts, as rows of the statistics."""
    root: int


class _Forest:
    """Trees that grow by splitting leaves. A *place* holds a link: one for each root, then two for each node."""

    def __init__(self, contexts: Array, sums: Array, questions: _Questions, floor: Array, rules: TreeRules) -> None:
        self.contexts, self.sums, self.questions, self.floor, self.rules = contexts, sums, questions, floor, rules
        self.links: list[int] = []
        self.node_questions: list[int] = []
        self.leaves: dict[int, _Leaf] = {}
        """By place."""
        self.splits: list[tuple[float, int, int]] = []
        """A heap of each leaf's best split: minus its gain, the leaf's place, and the question."""

    def add_leaf(self, leaf: _Leaf) -> None:
        place = len(self.links)
        self.links.append(UNUSED)
        self.leaves[place] = leaf
        width = self.sums.shape[1]
        by_value, answers = np.zeros((3, self.questions.members.shape[1], width)), np.zeros((3, width))
        least_frames = float(max(self.rules.least_frames, 1))
        gain, question = _best_question(
            self.contexts, self.sums, leaf.rows, self.questions, self.floor, least_frames, by_value, answers
        )
        if gain > self.rules.least_gain:
            heapq.heappush(self.splits, (-gain, place, question))

    def split_best_leaf(self) -> None:
        _, place, question = heapq.heappop(self.splits)
        leaf = self.leaves.pop(place)
        self.links[place] = len(self.node_questions)
        self.node_questions.append(question)
        yes = self.questions.members[question, self.contexts[leaf.rows, self.questions.asks[question]]]
        self.add_leaf(_Leaf(leaf.rows[~yes], leaf.root))
        self.add_leaf(_Leaf(leaf.rows[yes], leaf.root))

    def as_tree(self, root_of: Array) -> ContextTree:
        """Its pdfs are the leaves, in their order."""
        links = np.array(self.links, np.int32)
        links[list(self.leaves)] = ~np.arange(len(self.leaves))
        return ContextTree(
            roots=np.where(root_of < 0, UNUSED, links[root_of]).astype(np.int32),
            asks=self.questions.asks[self.node_questions],
            members=self.questions.members[self.node_questions],
            children=links[root_of.max() + 1 :].reshape(-1, 2),
        )


def tie(data: Dataset, pipeline: FeaturePipeline, dictionary: Dictionary, rules: TreeRules) -> Model:
    """A model with one Gaussian for each leaf, from the data's `features` and `alignment`."""
    inventory = dictionary.inventory
    statistics = data.sum(context_statistics, inventory)
    contexts, sums = statistics.contexts, statistics.sums
    everything = sums.sum(axis=0)
    _, overall_variance = _moments(everything, 1e-6)
    floor = _VARIANCE_FLOOR * overall_variance

    root_of, examples = _roots(inventory, rules.ask_tag)
    row_roots = root_of[contexts[:, UNIT], contexts[:, STATE]]
    forest = _Forest(contexts, sums, _questions(inventory, contexts, sums, floor, rules), floor, rules)
    for root in range(len(examples)):
        forest.add_leaf(_Leaf(np.flatnonzero(row_roots == root), root))
    while forest.splits and len(forest.leaves) < rules.leaves:
        forest.split_best_leaf()

    leaves = forest.leaves.values()
    totals = np.array([sums[leaf.rows].sum(axis=0) if len(leaf.rows) else everything for leaf in leaves])
    units, states = np.array([examples[leaf.root] for leaf in leaves]).T
    dynamics = Dynamics(inventory.initial_transitions[units, states][None])
    return Model(pipeline, dictionary, forest.as_tree(root_of), Emissions.single(*_moments(totals, floor)), dynamics)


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


def _questions(inventory: Inventory, contexts: Array, sums: Array, floor: Array, rules: TreeRules) -> _Questions:
    questions: set[tuple[int, tuple[int, ...]]] = set()
    if rules.ask_context:
        phones = inventory.tables.phone[contexts[:, UNIT]]
        thirds = 3 * contexts[:, STATE] // inventory.tables.size[contexts[:, UNIT]]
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
    return _Questions(np.array([ask for ask, _ in sorted(questions)], np.int32), members)


def _cluster(sums: Array, floor: Array) -> list[tuple[int, ...]]:
    """Every group met while merging the two groups that lose the least likelihood, down to one."""

    def log_likelihood(sums: Array) -> Array:
        return -0.5 * sums[..., FRAMES] * np.log(_moments(sums, floor)[1]).sum(axis=-1)

    groups: list[tuple[int, ...]] = [(int(phone),) for phone in np.flatnonzero(sums[:, FRAMES])]
    found, sums = list(groups), sums[sums[:, FRAMES] > 0]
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


@step
def _log_likelihood(sums: Array, floor: Array) -> float:
    dims, total, product = len(floor), 0.0, 1.0
    for d in range(dims):
        mean = sums[1 + d] / sums[FRAMES]
        product *= max(sums[1 + dims + d] / sums[FRAMES] - mean * mean, floor[d])
        if d % 16 == 15 or d == dims - 1:
            total, product = total + math.log(product), 1.0
    return -0.5 * sums[FRAMES] * total


@step
def _add(total: Array, part: Array) -> None:
    for i in range(len(total)):
        total[i] += part[i]


@in_place
def _best_question(
    contexts: Array,
    sums: Array,
    rows: Array,
    questions: _Questions,
    floor: Array,
    least_frames: float,
    by_value: Array,
    answers: Array,
) -> tuple[float, int]:
    """The gain in log likelihood, and the question. `by_value` (asks, values, sums) and `answers` start at zero."""
    no, yes, whole = answers[0], answers[1], answers[2]
    for row in rows:
        _add(whole, sums[row])
        for ask in range(len(by_value)):
            _add(by_value[ask, contexts[row, ask]], sums[row])
    best, choice = -np.inf, -1
    for question in range(len(questions.asks)):
        of_value = by_value[questions.asks[question]]
        for i in range(len(yes)):
            yes[i] = 0
        for value in range(len(of_value)):
            if questions.members[question, value] and of_value[value, FRAMES]:
                _add(yes, of_value[value])
        if min(yes[FRAMES], whole[FRAMES] - yes[FRAMES]) >= least_frames:
            for i in range(len(no)):
                no[i] = whole[i] - yes[i]
            score = _log_likelihood(no, floor) + _log_likelihood(yes, floor)
            if score > best + 1e-6:
                best, choice = score, question
    return (best - _log_likelihood(whole, floor) if choice >= 0 else -np.inf), choice
