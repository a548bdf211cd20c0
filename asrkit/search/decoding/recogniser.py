"""From features to a lattice: score, search, and read the decoder's back-pointers backwards."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.settings import Settings
from asrkit.language.grammar import WordGraph, word_list
from asrkit.search.decoding.back_pointers import to_lattice
from asrkit.search.decoding.decoder import search
from asrkit.search.decoding.lookahead import PDF, PhoneLoop, look_ahead
from asrkit.search.decoding.workspace import Workspace
from asrkit.search.graphs.hmms import compile_graph
from asrkit.search.graphs.states import chain
from asrkit.search.lattices.lattice import Lattice
from asrkit.search.lattices.nbest import Weights
from asrkit.search.trellis import viterbi

MOST_NBEST = 10_000
_BEAM_FOR_ANY_WORD = 1000.0


class DecodeSettings(Settings):
    grammar: Literal["lm", "word_loop", "word_list", "phones"] = "lm"
    """The n-gram; any words in any order; exactly one word; or phones under a phone bigram."""
    beam: float = Field(13.0, gt=0)
    """Paths this far below the best are dropped. The unit is log likelihood over `lm_weight`."""
    max_active: int = Field(1000, ge=10)
    """The most HMMs (not states) kept at a frame."""
    look_ahead: float = Field(0.85, ge=0, le=1)
    """How far pruning trusts an estimate of how well the coming frames suit each state."""
    lattice_beam: float = Field(6.0, ge=0)
    """Paths this far below the best stay in the lattice."""
    lm_weight: float = Field(13.0, gt=0)
    """The LM weight during the search. Scoring chooses its own on dev."""
    penalty: float = 0.5
    """The cost of each word during the search."""
    nbest: int = Field(100, ge=1, le=MOST_NBEST)
    """Distinct word sequences in each N-best list."""
    adaptation_passes: int = Field(2, ge=1, le=5)
    """For a speaker-adapted model: quick decodes, each followed by a new estimate of the transforms."""

    @property
    def weights(self) -> Weights:
        return Weights(self.lm_weight, self.penalty)

    @property
    def quick(self) -> "DecodeSettings":
        """For a pass that only steers the next one: fewer active HMMs, and only the best path."""
        narrow = {"beam": min(self.beam, 11.0), "max_active": max(self.max_active // 3, 10)}
        return self.model_copy(update={**narrow, "lattice_beam": 0.0})


class Recogniser:
    """A model with its compiled graph. Lattices carry the scores of `lm`, by default those of `words`.

    `word_lists` has, by id, the utterances that are known to be one of a few words.
    """

    def __init__(
        self,
        model: Model,
        words: WordGraph,
        settings: DecodeSettings,
        lm: WordGraph | None = None,
        word_lists: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.model, self.lm, self.settings, self._word_lists = model, lm or words, settings, word_lists or {}
        graph = compile_graph(words, model, penalty=settings.penalty)
        entry = (graph.units.entry / settings.lm_weight).astype(np.float32)
        self.graph = graph._replace(units=graph.units._replace(entry=entry))
        self.loop = PhoneLoop.of(graph, model.emissions.pdfs)
        self.in_graph = np.bincount(self.loop.arcs[:, PDF], minlength=model.emissions.pdfs) > 0
        self._idle_workspace = Workspace.of(self.graph)

    def varied(self, model: Model, settings: DecodeSettings) -> "Recogniser":
        """The same graph with other beams, and a model that has the same tree and dictionary."""
        other = copy.copy(self)
        other.model, other.settings = model, settings
        return other

    def for_utterance(self, key: str) -> "Recogniser":
        """One for the utterance's own word list, if it has one; or else this one."""
        if key not in self._word_lists:
            return self
        words = word_list([self.model.lexicon.ids[word] for word in self._word_lists[key]])
        return Recogniser(self.model, words, self.settings)

    def workspace(self) -> Workspace:
        return self._idle_workspace.copy()

    def decode(
        self, features: Array, edges: Array, side: Array | None = None, workspace: Workspace | None = None
    ) -> Lattice:
        """`edges` are the frames' true times. One `workspace` serves one thread."""
        lattice = self._search(features, edges, side, workspace or self.workspace(), self.settings)
        if self.settings.grammar == "word_list" and not lattice.best(self.settings.weights):
            # No word fitted as well as a pause, so all were pruned. Yet one of them was said.
            wide = self.settings.model_copy(update={"beam": _BEAM_FOR_ANY_WORD})
            lattice = self._search(features, edges, side, workspace or self.workspace(), wide)
        return lattice

    def _search(
        self, features: Array, edges: Array, side: Array | None, workspace: Workspace, settings: DecodeSettings
    ) -> Lattice:
        model = self.model
        scale = 1 / settings.lm_weight
        modes = _modes(model, side, len(features))
        transitions = (model.log_dynamics.transitions / settings.lm_weight).astype(np.float32)
        scores = model.emissions.scores(features, side, modes, self.in_graph)
        ahead = look_ahead(self.loop, scores, transitions[0], scale, settings.look_ahead)
        pointers, best, taken = search(
            self.graph, workspace, model.dictionary.spellings.word, scores, ahead,
            transitions, modes, scale, settings.beam, settings.max_active, settings.lattice_beam,
        )  # fmt: skip
        lattice = to_lattice(pointers, best, taken, model.dictionary, edges, settings.lm_weight, settings.lattice_beam)
        return lattice.with_lm(self.lm, model.lexicon)


def _modes(model: Model, side: Array | None, frames: int) -> Array:
    """The decoder takes one mode a frame: the best path of the chain, given the side stream alone."""
    if model.emissions.modes == 1:
        return np.zeros(frames, np.int32)
    emissions, modes = model.emissions, model.emissions.modes
    assert emissions.side_gaussians is not None
    listener = replace(
        emissions.single(np.zeros((1, 1)), np.ones((1, 1))),
        weights=np.ones((modes, 1)),
        side_centre=emissions.side_centre,
        side_spread=emissions.side_spread,
        side_gaussians=emissions.side_gaussians[:, :1],
        side_weight=emissions.side_weight,
    )
    logs = model.log_dynamics._replace(transitions=np.zeros((modes, 1, 1)))
    scores = listener.cache(np.zeros((frames, 1), np.float32), side)
    return viterbi(chain(np.zeros(frames), np.zeros(frames)), scores, logs, 1.0, np.inf).modes
