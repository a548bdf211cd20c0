"""Word-level rate modelling (Zheng, Franco and Stolcke): every word in a fast and a slow version.

Training words are classed by their relative rate, and each class gets its own phones. The search
chooses a class for each word by likelihood, so recognition needs no estimate of rate.
"""

import itertools
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import Graft, assemble, spread_states
from asrkit.acoustic.units import Topology, Unit, left_to_right
from asrkit.base.arrays import Array, offsets, owners
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import HYPOTHESIS, Column
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.language.lexicon.entries import FILLER_PHONES, JOINER, SILENCE, Lexicon, Pronunciation
from asrkit.methods.base import Training, require_plain
from asrkit.methods.baselines.triphones import Tying
from asrkit.rate.reductions import ZERO, reduced_variants, squeezed_triphones
from asrkit.rate.relative import Durations
from asrkit.search.aligning import align
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT, CLASSES
from asrkit.training.pronunciations import learn_lexicon, prons_of
from asrkit.training.reestimation import reestimate

Scheme = Literal["whole", "separate", "switch"]
MULTIWORD = "multiword"
"""The tag of the rate-independent phones that only multiwords use."""
_WORD_RATES: Column[Array | None] = Column("word_rates")
"""(stretches, 3) relative rate, frames and word number of each stretch that takes a class of its own."""


class WordRate(Tying):
    """Parallel pronunciations in rate-specific phones."""

    name = "word_rate"
    revision = 2

    classes: int = Field(2, ge=1, le=8)
    """Rate classes, each with an equal share of the training frames."""
    training: Literal["ml", "map", "tree"] = "ml"
    """New trees for each class; MAP weights over shared Gaussians; or one tree that may ask about the class."""
    prior_frames: float = Field(20.0, ge=0)
    """For `map`: frames' worth of trust in the rate-independent weights."""
    reduced: Literal["none", "zero_length", "deletion"] = "none"
    """Add variants whose squeezed phones take no time but stay as context, or are deleted."""
    least_triphone_tokens: int = Field(30, ge=1)
    """Tokens that a triphone needs before it may be reduced."""
    least_squeezed: float = Field(0.35, ge=0, le=1)
    """More than this share of them must be at the least duration."""
    least_word_tokens: int = Field(5, ge=1)
    """Tokens that a word needs to gain variants."""
    least_variant_tokens: int = Field(2, ge=1)
    """Tokens that a variant needs."""
    multiwords: Scheme = "switch"
    """One class for a whole multiword; rate-independent phones of their own; or a class for each part."""
    fast_topology: Literal["same", "skip", "two_states"] = "same"
    """A shorter topology for the fastest class."""
    learn_switching: bool = False
    """Learn the probability of each class after each; otherwise switching is free."""
    shuffled: bool = False
    """Class the training words by chance: a placebo, which divides the speech as much but says nothing of rate."""

    @property
    def names(self) -> list[str]:
        """From slow to fast."""
        plain = {1: ["any"], 2: ["slow", "fast"], 3: ["slow", "medium", "fast"]}
        return plain.get(self.classes, [f"rate{at + 1}" for at in range(self.classes)])

    def train(self, task: Training) -> Model:
        parent = task.parent
        require_plain(parent, self)
        if parent.dictionary.rate_classes or (self.learn_switching and parent.lexicon.multiwords):
            raise AsrkitError(
                "word_rate needs a parent without rate classes, and learn_switching one without multiwords."
            )
        durations = Durations.count(task.data, parent.inventory)
        entries = [*self._reduced(task, durations), *parent.lexicon.entries]
        model = self.tagged(parent).with_lexicon(Lexicon(classed(entries, self.names, self.multiwords)))

        data = task.data.derive(_word_rates, parent, durations, self.multiwords)
        if self.shuffled:
            data = data.derive(_rates_by_chance, task.seed)
        limits = class_limits(np.concatenate([rows for _, rows in data.items(_WORD_RATES)]), self.classes)
        data = data.derive(_classes, limits, self.names, model.dictionary.rate_classes)
        if parent.lexicon.multiwords:
            data = data.derive(_words_as_joined)
        data = align(data, model, task.align)
        if self.training == "map":
            model, data = self._adapted(task, model, data)
        else:
            tied = self.tied(data, model, model.dictionary, ask_tag=self.training == "tree")
            model, data = self.grown(task, tied, data)
        if self.learn_switching:
            counts = data.sum(_switches, model) + 1
            switch = self.classes * counts / counts.sum(axis=1, keepdims=True)  # 1 on average, so words cost no more
            model = replace(model, dictionary=replace(model.dictionary, class_switch=switch))
        return model

    def _adapted(self, task: Training, model: Model, data: Dataset) -> tuple[Model, Dataset]:
        """One MAP update of each class's mixture weights."""
        rules = {"prior_frames": self.prior_frames, "means": False, "transitions": False}
        model, data = reestimate(model, data, self.schedule(task, rules, iterations=1, baum_welch=False))
        lexicon = learn_lexicon(
            data, model.dictionary, variants=self.pronunciation_probabilities, pauses=self.pause_probabilities
        )
        return model.with_lexicon(lexicon), data

    def _reduced(self, task: Training, durations: Durations) -> list[Pronunciation]:
        if self.reduced == "none":
            return []
        least_frames = task.parent.inventory.units[-1].topology.size
        pool = squeezed_triphones(durations, least_frames, self.least_triphone_tokens, self.least_squeezed)
        limits = {"least_word": self.least_word_tokens, "least_variant": self.least_variant_tokens}
        found = reduced_variants(task.data, task.parent, pool, self.reduced, **limits)
        row = [len(pool), len({entry.word for entry in found}), len(found)]
        task.notes.table("Reduced pronunciations", ["candidate triphones", "words", "variants"], [row])
        return found

    def tagged(self, parent: Model) -> Model:
        """A copy of each phone for each class, all on the parent's Gaussians, and a zero-length one."""
        tags = self.names
        if self.multiwords == "separate" and parent.lexicon.multiwords:
            tags = [*tags, MULTIWORD]
        fast = {"same": None, "skip": left_to_right(3, skip=True), "two_states": left_to_right(2)}[self.fast_topology]
        grafts = []
        for index, unit in enumerate(parent.inventory.units):
            for copy, tag in enumerate([""] if unit.phone in FILLER_PHONES else tags):
                topology = fast if fast and tag == self.names[-1] else unit.topology
                states = [(copy, state) for state in spread_states(unit.topology.size, topology.size)]
                grafts.append(Graft(unit._replace(tag=tag, topology=topology), index, states))
        if self.reduced == "zero_length":
            grafts += [
                Graft(Unit(p, "", ZERO, Topology()), 0, []) for p in parent.inventory.phones[len(FILLER_PHONES) :]
            ]
        return assemble([parent] * len(tags), grafts, share_gaussians=True)


def classed(entries: Sequence[Pronunciation], names: Sequence[str], scheme: Scheme) -> Iterator[Pronunciation]:
    """Each entry once for every class, or for every sequence of classes that its parts may take."""
    for entry in entries:
        parts = entry.parts()
        if set(entry.phones) & set(FILLER_PHONES):
            yield entry
            continue
        for sequence in _class_sequences(entry.word, names, scheme):
            old = entry.tags or ("",) * len(parts)
            tags = tuple(tag or sequence[min(part, len(sequence) - 1)] for tag, part in zip(old, parts))
            yield entry._replace(tags=tags, rate_class="" if MULTIWORD in sequence else "+".join(sequence))


def _class_sequences(word: str, names: Sequence[str], scheme: Scheme) -> Sequence[Sequence[str]]:
    if JOINER not in word or scheme == "whole":
        return [[name] for name in names]
    if scheme == "separate":
        return [[MULTIWORD]]
    return list(itertools.product(names, repeat=word.count(JOINER) + 1))


def _word_rates(shard: Shard, model: Model, durations: Durations, scheme: Scheme) -> Columns:
    rows: list[Array | None] = []
    for alignment in shard[ALIGNMENT]:
        if alignment is None:
            rows.append(None)
            continue
        entries = [model.lexicon.entries[pron] for pron in prons_of(alignment, model.dictionary)]
        sizes = [np.bincount(e.parts()) if scheme == "switch" else [len(e.phones)] for e in entries]
        word = owners(list(map(len, sizes)))
        pieces: Alignment = replace(alignment, lengths=np.concatenate(sizes))
        rates = durations.word_rates(pieces)
        if scheme == "separate":
            rates[[JOINER in entry.word for entry in entries]] = np.nan
        number = offsets(alignment.is_speech)[word]
        rows.append(np.column_stack([rates, pieces.word_durations, number])[alignment.is_speech[word]])
    return {_WORD_RATES: rows}


def _rates_by_chance(shard: Shard, seed: int) -> Columns:
    drawn: list[Array | None] = []
    for utterance, rows in zip(shard.utterances, shard[_WORD_RATES]):
        if rows is not None:
            generator = np.random.default_rng([seed, zlib.crc32(utterance.id.encode())])
            rates = np.where(np.isnan(rows[:, 0]), np.nan, generator.random(len(rows)))
            rows = np.column_stack([rates, rows[:, 1:]])
        drawn.append(rows)
    return {_WORD_RATES: drawn}


def class_limits(rows: Array, classes: int) -> Array:
    """The relative rates that divide the words' frames equally."""
    rates, frames, *_ = rows.T
    known = np.isfinite(rates)
    rates, frames = rates[known], frames[known]
    order = np.argsort(rates)
    shares = np.arange(1, classes) / classes
    return rates[order][np.cumsum(frames[order]).searchsorted(shares * frames.sum())]


def _classes(shard: Shard, limits: Array, names: Sequence[str], known: Sequence[str]) -> Columns:
    """`classes`: each transcript word's index among the lexicon's classes, or -1 to leave it free."""
    ids = {name: at for at, name in enumerate(known)}
    classes: list[Array | None] = []
    for rows in shard[_WORD_RATES]:
        if rows is None:
            classes.append(None)
            continue
        parts_of_word: dict[float, list[str]] = {}
        for rate, _, word in rows.tolist():
            name = "?" if np.isnan(rate) else names[limits.searchsorted(rate)]
            parts_of_word.setdefault(word, []).append(name)
        classes.append(np.array([ids.get("+".join(parts), -1) for parts in parts_of_word.values()], np.int32))
    return {CLASSES: classes}


def _words_as_joined(shard: Shard) -> Columns:
    """Words to align by that keep the alignment's multiwords: nothing is joined across the mark after each."""
    words: list[Array | None] = []
    for alignment in shard[ALIGNMENT]:
        marked = alignment and [each for word in alignment.words.tolist() for each in (word, SILENCE)]
        words.append(np.array(marked) if marked else None)
    return {HYPOTHESIS: words}


def _switches(shard: Shard, model: Model) -> Array:
    """(classes + 1, classes) how often each class followed each; the last row is after a pause."""
    classes = len(model.dictionary.rate_classes)
    counts = np.zeros((classes + 1, classes + 1))
    for alignment in filter(None, shard[ALIGNMENT]):
        sequence = model.dictionary.spellings.classes[prons_of(alignment, model.dictionary)]
        np.add.at(counts, (np.append(-1, sequence[:-1]), sequence), 1)
    return counts[:, :-1]
