"""Rescoring: new acoustic scores for the hypotheses of a first pass, from any model."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, ranges
from asrkit.language.grammar import WordGraph, from_arcs
from asrkit.language.lexicon.entries import Lexicon, split_multiwords
from asrkit.search.alignment import Aligned, Alignment, AlignSettings, force, transcript_graph
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.search.lattices.lattice import FINISH, PAUSE, Lattice
from asrkit.search.lattices.nbest import NBest
from asrkit.search.stretches import Stretch, force_stretches

Words = tuple[int, ...]
Extra = Callable[[Model, Alignment], float]
Extras = Callable[[Model, Sequence[Alignment]], Sequence[float]]
PlacedExtras = Callable[[Model, Sequence[Alignment], Sequence[range]], Sequence[float]]
_ACOUSTIC, _LEXICAL, _EXTRA = range(3)
_FAILED = -1e9
# A lattice has no prefix tree to spread a word's LM cost over its phones, and no back-off to recover by
# if the only word is pruned. So its beam is wider by more than any word costs.
_RAREST_WORD = 25.0


class _Edit(NamedTuple):
    """Where two hypotheses differ, in the words of each."""

    start: int
    stop: int
    other_start: int
    other_stop: int


class _Difference(NamedTuple):
    """A hypothesis has `words` in place of the first one's from `start` to `stop`."""

    start: int
    stop: int
    words: Words


class _Scorer:
    """Aligns and scores stretches of one utterance. No Gaussian is scored twice."""

    def __init__(self, model: Model, cache: ScoreCache, settings: AlignSettings, extras: PlacedExtras | None) -> None:
        self.model, self.cache, self.settings, self.extras = model, cache, settings, extras

    def align(self, stretch: Stretch) -> Aligned:
        graph = transcript_graph(self.model, stretch.words)
        return force(self.model, graph, self.cache, self.settings, stretch.frames)

    def scores(self, stretches: Sequence[Stretch]) -> Array:
        """(stretches, 3) _ACOUSTIC, _LEXICAL and _EXTRA; not a number where no path was found."""
        table = np.zeros((len(stretches), 3))
        if not stretches:
            return table
        aligned = force_stretches(self.model, stretches, self.cache, self.settings)
        table[:, _ACOUSTIC], table[:, _LEXICAL] = aligned.scores()
        if self.extras and aligned.found.any():
            frames = [stretch.frames for stretch, is_found in zip(stretches, aligned.found) if is_found]
            table[aligned.found, _EXTRA] = self.extras(self.model, aligned.alignments(self.model), frames)
        table[~aligned.found] = np.nan
        return table


def rescore_nbest(
    nbest: NBest,
    model: Model,
    features: Array,
    side: Array | None,
    settings: AlignSettings,
    *,
    context: int | None = None,
    extra: Extra | None = None,
    extras: Extras | None = None,
    placed_extras: PlacedExtras | None = None,
) -> NBest:
    """Score each hypothesis by its best path of states and modes.

    With `context`, only the first is aligned whole. Where another differs from it, both are aligned on
    just that stretch and `context` words on either side, and the difference is carried over; most
    stretches recur in many hypotheses. Those that cannot be aligned come last; if none can, the list
    stays as it was. `extra` adds a score for each alignment; `extras` does so for many at once, and
    `placed_extras` is also told which frames each one covers.
    """
    if extra and not extras:
        extras = functools.partial(_one_by_one, extra)
    if extras and not placed_extras:
        placed_extras = functools.partial(_wherever, extras)
    scorer = _Scorer(model, model.emissions.cache(features, side), settings, placed_extras)
    wholes = [Stretch(words, range(len(features))) for words in _word_ids(nbest, model.dictionary)]
    table = np.full((len(wholes), 3), np.nan)
    if context and (first := scorer.align(wholes[0])).found:
        table = _scores_by_differences(scorer, first, [whole.words for whole in wholes], context)
    missing = np.flatnonzero(np.isnan(table[:, _ACOUSTIC]))
    table[missing] = scorer.scores([wholes[at] for at in missing])
    if np.isnan(table).all():
        return nbest
    table = np.nan_to_num(table, nan=_FAILED)
    return replace(
        nbest, acoustic=table[:, _ACOUSTIC], lexical=table[:, _LEXICAL], extra=nbest.extra + table[:, _EXTRA]
    )


def _one_by_one(extra: Extra, model: Model, alignments: Sequence[Alignment]) -> list[float]:
    return [extra(model, alignment) for alignment in alignments]


def _wherever(extras: Extras, model: Model, alignments: Sequence[Alignment], _: Sequence[range]) -> Sequence[float]:
    return extras(model, alignments)


def _scores_by_differences(scorer: _Scorer, first: Aligned, hypotheses: list[Words], context: int) -> Array:
    """`first` is the alignment of the first hypothesis."""
    alignment, end = first.alignment(scorer.model), scorer.cache.frames
    word_starts = offsets(alignment.word_durations)[:-1][alignment.is_speech].tolist()
    cuts = [0, *word_starts[1:], end, end]
    numbers: dict[Stretch, int] = {}  # from 1: row 0 of the scores is for `first`
    changes = []
    for at, words in enumerate(hypotheses):
        for start, stop, changed in _differences(hypotheses[0], words, context):
            frames = range(cuts[start], cuts[max(stop, 1)])
            gained = numbers.setdefault(Stretch(changed, frames), len(numbers) + 1)
            lost = numbers.setdefault(Stretch(hypotheses[0][start:stop], frames), len(numbers) + 1)
            changes.append((at, gained, lost))
    scores = scorer.scores([Stretch(hypotheses[0], range(end)), *numbers])
    table = np.tile(scores[0], (len(hypotheses), 1))
    changed_rows, gains, losses = np.array(changes, np.int64).reshape(-1, 3).T
    np.add.at(table, changed_rows, scores[gains] - scores[losses])
    return table


def _word_ids(nbest: NBest, dictionary: Dictionary) -> list[Words]:
    if dictionary.lexicon.multiwords:  # then a word's id depends on its neighbours
        return [tuple(dictionary.word_ids(split_multiwords(words))) for words in nbest.hypotheses]
    used = nbest.vocabulary[np.unique(nbest.words)].tolist()
    ids = {word: dictionary.word_ids(split_multiwords([word])) for word in used}
    return [tuple(chain.from_iterable(map(ids.__getitem__, words))) for words in nbest.hypotheses]


def _differences(first: Words, other: Words, context: int) -> Iterator[_Difference]:
    """Each takes in `context` equal words on either side. Edits with fewer between them are one difference."""
    edits = [_Edit(*places) for tag, *places in Indel.opcodes(first, other).as_list() if tag != "equal"]
    start = other_start = None
    for edit, following in zip(edits, [*edits[1:], None]):
        if start is None:
            start = max(edit.start - context, 0)
            other_start = edit.other_start - (edit.start - start)
        if following is None or following.start - edit.stop >= context:
            stop = min(edit.stop + context, len(first))
            yield _Difference(start, stop, other[other_start : edit.other_stop + stop - edit.stop])
            start = None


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
