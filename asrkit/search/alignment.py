"""Alignments: which word, phone and state each frame belongs to."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.acoustic.units import EXIT, Inventory
from asrkit.base.arrays import Array, offsets, owners
from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Settings
from asrkit.corpus.columns import Record
from asrkit.corpus.labels import Interval
from asrkit.corpus.text import fold
from asrkit.language.grammar import sentence, sentences
from asrkit.language.lexicon.entries import JOINER, SILENCE
from asrkit.search.graphs.hmms import compile_graph
from asrkit.search.graphs.states import StateGraph, StateGraphs, fewest_frames, flatten, flatten_all
from asrkit.search.trellis import Path, viterbi

LABEL_PDF, LABEL_SLOT = 0, 1
"""The columns of `Alignment.labels`."""


class AlignSettings(Settings):
    beam: float = Field(10.0, gt=0)
    """In the units of the decoder's beam: log likelihood over `lm_weight`."""
    retry_beam: float = Field(60.0, gt=0)
    """For utterances that fail with `beam`."""
    lm_weight: float = Field(10.0, gt=0)
    """The weight of pronunciation and pause probabilities against the acoustics."""


@dataclass(frozen=True, eq=False)
class Alignment(Record):
    """It names units and states, not pdfs, so it outlives a change of tree or features."""

    words: Array
    """(words,) spellings, pauses included."""
    variants: Array
    """(words,) which of the word's pronunciations."""
    lengths: Array
    """(words,) units in each."""
    units: Array
    durations: Array
    """(units,) frames; 0 for a zero-length phone."""
    states: Array
    """(frames,) the place in the unit's topology."""

    @staticmethod
    def joined(alignments: Sequence["Alignment"], gap_units: int = 1) -> "Alignment":
        """End to end, with a pause of no duration after each, so that every phone keeps its context."""
        gap = Alignment(
            words=np.array([SILENCE]),
            variants=np.zeros(1, np.int8),
            lengths=np.full(1, gap_units, np.int8),
            units=np.zeros(gap_units, np.int8),
            durations=np.zeros(gap_units, np.int8),
            states=np.zeros(0, np.int8),
        )
        parts = [part for alignment in alignments for part in (alignment, gap)]
        return Alignment(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(gap)))

    @property
    def word_durations(self) -> Array:
        return np.diff(offsets(self.durations)[offsets(self.lengths)])

    @property
    def is_speech(self) -> Array:
        """(words,) false for pauses."""
        return self.words != SILENCE

    @property
    def state_durations(self) -> Array:
        """Frames in each visit to a state."""
        changes = np.append(True, self.states[1:] != self.states[:-1])
        changes[offsets(self.durations[self.durations > 0])[:-1]] = True
        return np.diff(np.append(np.flatnonzero(changes), len(self.states)))

    def contexts(self, inventory: Inventory) -> tuple[Array, Array]:
        """(units,) the phone to the left and the phone to the right."""
        phones = np.concatenate([[0], inventory.tables.phone[self.units], [0]])
        return phones[:-2], phones[2:]

    def labels(self, model: Model) -> Array:
        """(frames, 2) each frame's pdf, and the slot by which it is left."""
        left, right = self.contexts(model.inventory)
        visits = self.state_durations
        starts = offsets(visits)[:-1]
        at, states = owners(self.durations)[starts], self.states[starts].astype(np.int64)
        pdfs = model.tree.pdfs(left[at], self.units[at], right[at], states)
        arcs = model.inventory.tables.targets[self.units[at], states]
        following = np.where(np.append(at[1:] != at[:-1], True), EXIT, np.roll(states, -1))
        labels = np.empty((len(self.states), 2), np.int32)
        labels[:, LABEL_PDF] = pdfs.repeat(visits)
        labels[:, LABEL_SLOT] = (arcs == states[:, None]).argmax(axis=1).repeat(visits)  # the loop,
        labels[starts + visits - 1, LABEL_SLOT] = (arcs == following[:, None]).argmax(axis=1)  # but for the last frame
        return labels

    def tiers(self, inventory: Inventory, edges: Array, transcript: Sequence[str] = ()) -> dict[str, list[Interval]]:
        """Words, phones and states in true seconds.

        Multiwords are split into their parts. Given the `transcript`, words keep its spelling.
        """
        units = [inventory.units[unit] for unit in self.units]
        times = edges[offsets(self.durations)].tolist()
        words = []
        for word, first, stop in zip(self.words.tolist(), offsets(self.lengths), np.cumsum(self.lengths)):
            if word != SILENCE:
                parts = word.split(JOINER)
                cuts = [i for i in range(first, stop) if units[i].position in ("begin", "alone")]
                if len(cuts) != len(parts):
                    cuts = np.linspace(first, stop, len(parts), endpoint=False).astype(int).tolist()
                words += [Interval(times[a], times[b], w) for a, b, w in zip(cuts, [*cuts[1:], stop], parts)]
        written = [word for word in transcript if word != SILENCE and fold(word)]
        if len(written) == len(words):
            words = [interval._replace(label=word) for interval, word in zip(words, written)]
        phones = [Interval(a, b, unit.phone) for a, b, unit in zip(times, times[1:], units) if b > a]
        visits = offsets(self.state_durations)
        rows = zip(edges[visits].tolist(), edges[visits[1:]].tolist(), owners(self.durations)[visits[:-1]].tolist())
        places = (self.states[visits[:-1]] + 1).tolist()
        states = [Interval(a, b, f"{units[at].phone}_{place}") for (a, b, at), place in zip(rows, places)]
        return {"words": words, "phones": phones, "states": states}


class AlignmentError(AsrkitError):
    """Some speech cannot be aligned with its words. The message is made to follow a name for that speech."""


class Aligned(NamedTuple):
    """The outcome of a forced search."""

    graph: StateGraph
    path: Path
    lm_weight: float

    @property
    def found(self) -> bool:
        return self.path.score > -np.inf

    @property
    def lexical(self) -> float:
        """The log probability of the pronunciations and pauses."""
        return float(self.graph.arcs.take(self.path.arcs)["graph"].sum(dtype=np.float64))

    @property
    def acoustic(self) -> float:
        """The log likelihood, with transitions and modes."""
        return self.path.score - self.lm_weight * self.lexical

    def why_not_found(self, duration_s: float, words: int) -> AlignmentError:
        """For a search through `duration_s` of speech, along a transcript of so many words."""
        if len(self.path.modes) < fewest_frames(self.graph):
            message = (
                f"it lasts {duration_s:.1f} s, too short for its {words} words. Check that the two belong together"
            )
            return AlignmentError(message, cause="too short for its words")
        message = f"its {words} words do not fit its {duration_s:.1f} s of audio. Check the transcript"
        return AlignmentError(message, cause="wrong transcript")

    def labels(self) -> Array:
        """What `Alignment.labels` gives for the model that was aligned with, read straight off the path."""
        arcs = self.graph.arcs.take(self.path.arcs)
        labels = np.empty((len(arcs) - 1, 2), np.int32)
        labels[:, LABEL_PDF] = self.graph.states["pdf"].take(arcs["target"][:-1])
        labels[:, LABEL_SLOT] = arcs["slot"][1:]
        return labels

    def alignment(self, model: Model) -> Alignment:
        arcs = self.graph.arcs.take(self.path.arcs)
        return alignment_along(model, self.graph.states.take(arcs["target"][:-1]), arcs[1:])


def alignment_along(model: Model, states: Array, leaving: Array) -> Alignment:
    """From each frame's STATE, and the ARC by which the path leaves it."""
    spellings = model.dictionary.spellings
    last_frames = leaving["exits"].nonzero()[0]  # of the units that take time
    prons = states["pron"][last_frames]
    prons = prons[prons >= 0]
    units, lengths = model.dictionary.units_of(prons)
    durations = np.zeros(len(units), np.int32)
    durations[model.inventory.tables.size[units] > 0] = last_frames - np.concatenate([[-1], last_frames[:-1]])
    word_ids, names = spellings.word[prons], model.lexicon.words
    words = np.array([names[word] for word in word_ids.tolist()])
    variants = prons - spellings.first_pron[word_ids]
    return Alignment(words, variants, lengths, units, durations, states["place"].astype(np.int8))


def transcript_graph(model: Model, words: Sequence[int] | Array, classes: Array | None = None) -> StateGraph:
    """Every way to say these word ids, with optional pauses."""
    return flatten(compile_graph(sentence(words), model, classes=classes))


def transcript_graphs(model: Model, texts: Sequence[Sequence[int]], classes: Array | None = None) -> StateGraphs:
    """`transcript_graph` for each text, at a fraction of the cost. `classes` are those of all words, end to end."""
    words, starts = sentences(texts)
    return flatten_all(compile_graph(words, model, classes=classes, starts=starts))


def force(
    model: Model,
    graph: StateGraph,
    scores: ScoreCache,
    settings: AlignSettings,
    frames: range | None = None,
    most_cells: int = sys.maxsize,
) -> Aligned:
    """The best path through `graph` in `frames`, by default all, with a second try in a wider beam."""
    for beam in (settings.beam, settings.retry_beam):
        width = beam * settings.lm_weight
        path = viterbi(graph, scores, model.log_dynamics, settings.lm_weight, width, frames, most_cells)
        if path.score > -np.inf:
            break
    return Aligned(graph, path, settings.lm_weight)
