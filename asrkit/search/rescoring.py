"""Rescoring: new acoustic scores for the hypotheses of a first pass, from any model."""

import difflib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, ranges
from asrkit.language.grammar import WordGraph, from_arcs
from asrkit.language.lexicon import Lexicon, split_multiwords
from asrkit.search.alignment import Aligned, Alignment, AlignSettings, force, transcript_graph
from asrkit.search.lattice import FINISH, PAUSE, Lattice
from asrkit.search.nbest import NBest
from asrkit.search.recogniser import DecodeSettings, Recogniser

Words = tuple[int, ...]
Extra = Callable[[Model, Alignment], float]
_FAILED = -1e9
# A lattice has no prefix tree to spread a word's LM cost over its phones, and no back-off to recover by
# if the only word is pruned. So its beam is wider by more than any word costs.
_RAREST_WORD = 25.0


class _Scorer:
    """Acoustic, lexical and extra scores of word ids on stretches of one utterance."""

    def __init__(
        self, model: Model, features: Array, side: Array | None, settings: AlignSettings, extra: Extra | None
    ) -> None:
        self.model, self.features, self.side, self.settings, self.extra = model, features, side, settings, extra
        self._caches: dict[tuple[int, int], ScoreCache] = {}
        self._scores: dict[tuple[Words, int, int], Array] = {}

    def align(self, words: Words, start: int, stop: int) -> Aligned:
        if (start, stop) not in self._caches:
            side = None if self.side is None else self.side[start:stop]
            self._caches[start, stop] = self.model.emissions.cache(self.features[start:stop], side)
        return force(self.model, transcript_graph(self.model, words), self._caches[start, stop], self.settings)

    def scores(self, words: Words, start: int, stop: int) -> Array:
        if (words, start, stop) not in self._scores:
            self._scores[words, start, stop] = self.of(self.align(words, start, stop))
        return self._scores[words, start, stop]

    def of(self, aligned: Aligned) -> Array:
        if not aligned.found:
            return np.full(3, np.nan)
        extra = self.extra(self.model, aligned.alignment(self.model)) if self.extra else 0.0
        return np.array([aligned.acoustic, aligned.lexical, extra])


def rescore_nbest(
    nbest: NBest,
    model: Model,
    features: Array,
    side: Array | None,
    settings: AlignSettings,
    *,
    context: int | None = None,
    extra: Extra | None = None,
) -> NBest:
    """Score each hypothesis by its best path of states and modes.

    With `context`, only the first is aligned whole. Where another differs from it, both are aligned on
    just that stretch and `context` words on either side, and the difference is carried over; most
    stretches recur in many hypotheses. Those that cannot be aligned come last; if none can, the list
    stays as it was.
    """
    scorer, frames = _Scorer(model, features, side, settings, extra), len(features)
    hypotheses = [tuple(model.dictionary.word_ids(split_multiwords(words))) for words in nbest.hypotheses]
    columns = np.full((len(hypotheses), 3), np.nan)
    if context and (first := scorer.align(hypotheses[0], 0, frames)).found:
        alignment = first.alignment(model)
        cuts = [0, *offsets(alignment.word_durations)[:-1][alignment.is_speech][1:].tolist(), frames, frames]
        columns[:] = scorer.of(first)
        for row, words in zip(columns, hypotheses):
            for a, b, changed in _differences(hypotheses[0], words, context):
                stretch = cuts[a], cuts[max(b, 1)]
                row += scorer.scores(changed, *stretch) - scorer.scores(hypotheses[0][a:b], *stretch)
    for at in np.flatnonzero(np.isnan(columns[:, 0])):
        columns[at] = scorer.scores(hypotheses[at], 0, frames)
    if np.isnan(columns[:, 0]).all():
        return nbest
    acoustic, lexical, added = np.nan_to_num(columns, nan=_FAILED).T
    return replace(nbest, acoustic=acoustic, lexical=lexical, extra=nbest.extra + added)


def _differences(first: Words, other: Words, context: int) -> Iterator[tuple[int, int, Words]]:
    """(a, b, words): `other` has `words` in place of `first[a:b]`, `context` equal words included."""
    for group in difflib.SequenceMatcher(None, first, other, autojunk=False).get_grouped_opcodes(context):
        yield group[0][1], group[-1][2], other[group[0][3] : group[-1][4]]


def rescore_lattice(
    lattice: Lattice,
    model: Model,
    lm: WordGraph,
    settings: DecodeSettings,
    features: Array,
    edges: Array,
    side: Array | None,
) -> Lattice:
    """Decode again with the lattice as the grammar: its word sequences, with new times and scores."""
    settings = settings.model_copy(update={"beam": settings.beam + _RAREST_WORD})
    return Recogniser(model, as_grammar(lattice, model.lexicon), settings, lm).decode(features, edges, side)


def as_grammar(lattice: Lattice, lexicon: Lexicon) -> WordGraph:
    """Every graph allows pauses of its own, so the arcs after a pause also leave from before it."""
    first = offsets(np.bincount(lattice.sources, minlength=len(lattice.times)))
    pauses = np.flatnonzero(lattice.words == PAUSE)
    fan = np.diff(first)[lattice.targets[pauses]]
    arcs = np.concatenate([np.arange(len(lattice.words)), ranges(first[lattice.targets[pauses]], fan)])
    sources = np.concatenate([lattice.sources, np.repeat(lattice.sources[pauses], fan)])
    final, ends = np.full(len(lattice.times), -np.inf), lattice.words[arcs] == FINISH
    final[sources[ends]] = lattice.lm[arcs[ends]]
    words = np.array([lexicon.ids.get(word, -1) for word in lattice.vocabulary.tolist()])[lattice.words[arcs]]
    rows = np.column_stack([sources, words, lattice.targets[arcs]])[words > 0]
    rows, distinct = np.unique(rows, axis=0, return_index=True)
    return from_arcs(rows[:, 0], rows[:, 1], lattice.lm[arcs[words > 0][distinct]], rows[:, 2], final)
