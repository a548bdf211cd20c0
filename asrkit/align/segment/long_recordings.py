"""A long turn with its transcript, cut into segments that align in little memory.

Cuts are made first between anchors. A segment that is still long, because it has few words or no anchor, is cut at
its quietest moments, and one search through all of it says which words lie in each piece.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.align.search.word_aligner import SpokenForms, WordAligner
from asrkit.align.segment.anchors import choose_cuts, count_anchors, heard_words, transcript_recogniser
from asrkit.align.segment.voices import RecognisedWord, cluster_voices
from asrkit.base.arrays import offsets
from asrkit.base.threads import Executor
from asrkit.corpus.columns import CEPSTRA, EDGES
from asrkit.corpus.cutting import Cut, cut_up, pieces
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.extraction import extract, features
from asrkit.language.lexicon.entries import UNKNOWN
from asrkit.search.alignment import AlignmentError, AlignSettings
from asrkit.search.decoding.recogniser import Recogniser
from asrkit.search.piecewise import Progress

_LONGEST_WHOLE_S = 60.0
_LONGEST_SEGMENT_S = 90.0
_FEWEST_WORDS = 20  # a bigram of fewer would be recognised everywhere
_LEAST_ANCHORS = 0.01  # for each word; right transcripts of noisy radio have over 0.05, and wrong ones none
_LOCATING_BEAM = 3000.0  # in log likelihood: what about a dozen words that are not said may lose
_MOST_WORD_SECONDS = 1e6  # of a search with no beam, which then takes under a minute


def segments_of(
    whole: Utterance, model: Model, executor: Executor, forms: SpokenForms | None = None
) -> list[Utterance]:
    """Consecutive segments of `whole`, each with its own words. Of a word's spoken `forms`, the first is listened for.

    Raises an `AlignmentError` if the speech does not hold the words.
    """
    if whole.duration_s <= _LONGEST_WHOLE_S:
        return [whole]
    spoken = [(forms or {}).get(word, [[word]])[0] for word in whole.words]
    words = [model.lexicon.find(word) or UNKNOWN for form in spoken for word in form]
    recognised: list[RecognisedWord] = []
    if sum(word != UNKNOWN for word in words) >= _FEWEST_WORDS:
        recognised = _in_pieces(whole, model, executor).sum(_recognised, transcript_recogniser(model, words))
    cuts = _cuts(whole, words, [word.span for word in recognised], model, executor)

    firsts = offsets(list(map(len, spoken)))  # a written word may be spoken as several, and is not cut through
    cuts = [cut._replace(word=int(firsts.searchsorted(cut.word))) for cut in cuts if cut.word in firsts]
    segments = []
    for segment, voice in zip(cut_up(whole, cuts), cluster_voices(cuts, recognised)):
        speaker = f"{whole.speaker}, voice {voice} of {whole.id}" if voice else whole.speaker
        if not segment.words:  # silence or someone else, which must not enter the speaker's CMVN
            speaker = f"nobody in {segment.id}"
        segments.append(replace(segment, speaker=speaker))
    return segments


def _cuts(
    whole: Utterance, words: Sequence[str], recognised: Sequence[Interval], model: Model, executor: Executor
) -> list[Cut]:
    """From the start to the end of `whole`. They count the spoken `words`."""
    anchored = choose_cuts(words, recognised, whole.audio.start_s, whole.audio.start_s + whole.duration_s)
    is_in_doubt = len(words) >= _FEWEST_WORDS and count_anchors(words, recognised) < _LEAST_ANCHORS * len(words)
    cuts = anchored[:1]
    for (start, end), segment in zip(itertools.pairwise(anchored), cut_up(whole, anchored)):
        if segment.duration_s > _LONGEST_SEGMENT_S:
            data = _in_pieces(segment, model, executor, own_means=True)
            passed = _words_passed(data, words[start.word : end.word], model, is_in_doubt)
            cuts += [Cut(start.word + count, piece.audio.start_s) for count, piece in zip(passed, data.utterances[1:])]
        cuts.append(end)
    return cuts


def _in_pieces(whole: Utterance, model: Model, executor: Executor, *, own_means: bool = False) -> Dataset:
    """With `own_means`, each piece is normalised on its own, since most of `whole` may be silence or other voices."""
    settings = model.pipeline.settings
    cut = [replace(each, speaker=each.id) if own_means else each for each in pieces(whole, settings.sample_rate)]
    return extract(Dataset.of(cut, executor=executor), settings, ungate=True)


def _words_passed(data: Dataset, words: Sequence[str], model: Model, is_in_doubt: bool) -> list[int]:
    """How many of `words` have been said by the end of each piece."""
    if not words:
        return [0] * len(data.utterances)
    aligner, duration_s = WordAligner.of(model, AlignSettings()), sum(each.duration_s for each in data.utterances)

    def search(beam: float) -> Progress:
        return aligner.locate(words, (x for shard in data.shards for x in features(shard, model.pipeline)), beam)

    progress = search(_LOCATING_BEAM)
    if not progress.is_complete and is_in_doubt:
        raise AlignmentError(
            f"{duration_s:.0f} s of it hold next to none of their {len(words)} words. Check that the transcript "
            "belongs to this recording; if it does, divide it into timed intervals of under a minute",
            cause="wrong transcript",
        )
    if not progress.is_complete and duration_s * len(words) <= _MOST_WORD_SECONDS:
        progress = search(np.inf)
    return progress.words


def _recognised(shard: Shard, recogniser: Recogniser) -> list[RecognisedWord]:
    heard, workspace = [], recogniser.workspace()
    rows = zip(shard.utterances, features(shard, recogniser.model.pipeline), shard[EDGES], shard[CEPSTRA])
    for piece, x, edges, cepstra in rows:
        powers = np.stack([np.ones_like(cepstra), cepstra, cepstra**2], axis=1)
        for word in heard_words(recogniser.decode(x, edges, None, workspace), piece.audio.start_s):
            first, stop = (piece.audio.start_s + edges).searchsorted(word[:2])
            heard.append(RecognisedWord(word, powers[first:stop].sum(axis=0)))
    return heard
