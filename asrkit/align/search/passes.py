"""The searches over all segments: a first pass for adaptation, and the final one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.align.model import AlignerModel
from asrkit.align.result import AlignedRecording
from asrkit.align.search.timed_words import timed_words
from asrkit.align.search.word_aligner import WordAligner
from asrkit.align.text.sources import PronunciationSources
from asrkit.align.text.vocabulary import Vocabulary
from asrkit.base.arrays import Array
from asrkit.corpus.columns import EDGES, TRANSFORM
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.extraction import features
from asrkit.search.alignment import Alignment, AlignmentError
from asrkit.search.columns import ALIGNMENT


@dataclass(frozen=True)
class Passes:
    """An aligner's models, able to say the words of some transcripts."""

    vocabulary: Vocabulary
    first: WordAligner
    """For speech without a speaker transform."""
    final: WordAligner
    adapted: Model | None = None
    """The first pass's model with its speaker-adapted Gaussians; None if speakers are not adapted to."""

    @staticmethod
    def of(model: AlignerModel, words: Sequence[str], sources: PronunciationSources) -> "Passes":
        vocabulary = Vocabulary.of(model.acoustic, words, sources)
        final = WordAligner.of(vocabulary.model, model.settings.search, vocabulary.forms)
        if model.adapter is None:
            return Passes(vocabulary, final, final)
        adapter = Vocabulary.of(model.first_pass, words, sources).model if model.first_pass else vocabulary.model
        first = WordAligner.of(adapter.before_adaptation, model.settings.search, vocabulary.forms)
        return Passes(vocabulary, first, final, replace(first.model, emissions=adapter.emissions))

    def first_pass(self, data: Dataset) -> Dataset:
        """Add an `alignment` for the utterances that are wanted."""
        return data.derive(_first_pass, self.first)

    def final_pass(self, data: Dataset) -> list[AlignedRecording]:
        """A result for each utterance."""
        return data.sum(_final_pass, self)


def _first_pass(shard: Shard, aligner: WordAligner) -> Columns:
    rows = zip(shard.utterances, shard.wanted, features(shard, aligner.model.pipeline))
    return {ALIGNMENT: [_alignment(aligner, utterance, x) if wanted else None for utterance, wanted, x in rows]}


def _alignment(aligner: WordAligner, utterance: Utterance, x: Array) -> Alignment | None:
    try:
        return aligner.align(utterance.words, x, utterance.duration_s).alignment
    except AlignmentError:
        return None  # the final pass tries again, and reports it


def _final_pass(shard: Shard, passes: Passes) -> list[AlignedRecording]:
    results = []
    rows = zip(shard.utterances, features(shard, passes.final.model.pipeline), shard[EDGES], shard.get(TRANSFORM))
    for utterance, x, edges, transform in rows:
        aligner = passes.first if transform is None else passes.final
        try:
            found = aligner.align(utterance.words, x, utterance.duration_s)
        except AlignmentError as error:
            results.append(AlignedRecording.of_failure(utterance, error))
        else:
            times = np.minimum(edges, utterance.duration_s) + utterance.audio.start_s
            results.append(timed_words(found, aligner.model, times, utterance.words, passes.vocabulary.guessed))
    return results
