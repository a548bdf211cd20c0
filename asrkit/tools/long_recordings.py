"""A long stretch of speech with its transcript, divided into parts that align in little memory.

Cuts are made first between anchors. A part that is still long, because it has few words or no anchor, is cut at
its quietest moments, and one search through all of it says which words lie in each piece.

It may be an interview whose transcript names nobody, so only parts that sound alike count as one speaker.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Dataset, Executor, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.cutting import pieces
from asrkit.frontend.extraction import extract, features
from asrkit.language.lexicon import UNKNOWN
from asrkit.search.alignment import AlignSettings
from asrkit.search.anchors import Cut, choose_cuts, count_anchors, heard_words, transcript_recogniser
from asrkit.search.lenient import LenientAligner
from asrkit.search.piecewise import Progress
from asrkit.search.recogniser import Recogniser

_LONGEST_WHOLE_S = 60.0
_LONGEST_PART_S = 90.0
_FEWEST_WORDS = 20  # a bigram of fewer would be recognised everywhere
_LEAST_ANCHORS = 0.01  # for each word; right transcripts of noisy radio have over 0.05, and wrong ones none
_LOCATING_BEAM = 3000.0  # in log likelihood: what about a dozen words that are not said may lose
_MOST_WORD_SECONDS = 1e6  # of a search with no beam, which then takes under a minute
_SAME_VOICE = 0.35  # root mean square distance between parts' mean cepstra, in standard deviations of a frame


class WrongTranscript(AsrkitError):
    """A long stretch of speech does not hold its words. The message follows the recording's name."""


class _Word(NamedTuple):
    """One that was recognised."""

    span: Interval
    moments: Array
    """(3, cepstra) the sums of its frames' powers 0, 1 and 2."""


def divided(
    whole: Utterance, model: Model, executor: Executor, readings: Mapping[str, Sequence[Sequence[str]]] | None = None
) -> list[Utterance]:
    """Consecutive parts of `whole`, each with its own words. Of a word's `readings`, the first is listened for."""
    if whole.duration_s <= _LONGEST_WHOLE_S:
        return [whole]
    spoken = [(readings or {}).get(word, [[word]])[0] for word in whole.words]
    words = [model.lexicon.find(word) or UNKNOWN for reading in spoken for word in reading]
    start_s, heard = whole.audio.start_s, []
    if sum(word != UNKNOWN for word in words) >= _FEWEST_WORDS:
        heard = _in_pieces(whole, model, executor).sum(_recognised, transcript_recogniser(model, words))
    spans = [word.span for word in heard]
    anchored = choose_cuts(words, spans, start_s, start_s + whole.duration_s)
    is_in_doubt = len(words) >= _FEWEST_WORDS and count_anchors(words, spans) < _LEAST_ANCHORS * len(words)

    cuts = anchored[:1]
    for start, end in itertools.pairwise(anchored):
        if end.time_s - start.time_s > _LONGEST_PART_S:
            data = _in_pieces(_between(whole, start, end), model, executor, own_means=True)
            passed = _words_passed(data, words[start.word : end.word], model, is_in_doubt)
            cuts += [Cut(start.word + count, piece.audio.start_s) for count, piece in zip(passed, data.utterances[1:])]
        cuts.append(end)

    firsts = offsets(list(map(len, spoken)))  # a written word may be read as several, and is not cut through
    cuts = [cut._replace(word=int(firsts.searchsorted(cut.word))) for cut in cuts if cut.word in firsts]
    parts = []
    for number, (start, end, voice) in enumerate(zip(cuts, cuts[1:], _voices(cuts, heard))):
        own = whole.words[start.word : end.word]
        speaker = f"{whole.speaker}, voice {voice} of {whole.id}" if voice else whole.speaker
        if not own:  # silence or someone else, which must not shift the speaker's mean
            speaker = f"nobody in part {number} of {whole.id}"
        parts.append(replace(_between(whole, start, end), id=f"{whole.id} {number}", speaker=speaker, words=own))
    return parts


def _between(whole: Utterance, start: Cut, end: Cut) -> Utterance:
    audio = replace(whole.audio, start_s=start.time_s, end_s=end.time_s)
    return replace(whole, audio=audio, duration_s=end.time_s - start.time_s)


def _in_pieces(whole: Utterance, model: Model, executor: Executor, *, own_means: bool = False) -> Dataset:
    """With `own_means`, each piece is normalised on its own, since most of `whole` may be silence or other voices."""
    settings = model.pipeline.settings
    cut = [replace(each, speaker=each.id) if own_means else each for each in pieces(whole, settings.sample_rate)]
    return extract(Dataset.of(cut, executor=executor), settings, ungate=True)


def _words_passed(data: Dataset, words: Sequence[str], model: Model, is_in_doubt: bool) -> list[int]:
    """How many of `words` have been said by the end of each piece."""
    if not words:
        return [0] * len(data.utterances)
    aligner, duration_s = LenientAligner.of(model, AlignSettings()), sum(each.duration_s for each in data.utterances)

    def search(beam: float) -> Progress:
        return aligner.locate(words, (x for shard in data.shards for x in features(shard, model.pipeline)), beam)

    progress = search(_LOCATING_BEAM)
    if not progress.is_complete and is_in_doubt:
        raise WrongTranscript(
            f"{duration_s:.0f} s of it hold next to none of their {len(words)} words. Check that the transcript "
            "belongs to this recording; if it does, divide it into timed intervals of under a minute"
        )
    if not progress.is_complete and duration_s * len(words) <= _MOST_WORD_SECONDS:
        progress = search(np.inf)
    return progress.words


def _recognised(shard: Shard, recogniser: Recogniser) -> list[_Word]:
    heard, workspace = [], recogniser.workspace()
    rows = zip(shard.utterances, features(shard, recogniser.model.pipeline), shard["edges"], shard["cepstra"])
    for piece, x, edges, cepstra in rows:
        powers = np.stack([np.ones_like(cepstra), cepstra, cepstra**2], axis=1)
        for word in heard_words(recogniser.decode(x, edges, None, workspace), piece.audio.start_s):
            first, stop = (piece.audio.start_s + edges).searchsorted(word[:2])
            heard.append(_Word(word, powers[first:stop].sum(axis=0)))
    return heard


def _voices(cuts: Sequence[Cut], heard: Sequence[_Word]) -> list[int]:
    """A number for each part; 0 for the commonest voice. One voice taken for two costs little, so that is risked."""
    if len(cuts) <= 2 or not heard:
        return [0] * (len(cuts) - 1)
    from scipy.cluster.hierarchy import fcluster, linkage

    moments = np.zeros((len(cuts) - 1, *heard[0].moments.shape))
    parts = np.searchsorted([cut.time_s for cut in cuts[1:-1]], [word.span.end_s for word in heard])
    np.add.at(moments, parts, [word.moments for word in heard])
    frames, sums, squares = moments.transpose(1, 0, 2)
    means = sums / np.maximum(frames, 1)
    variances = (squares - sums * means).sum(axis=0) / frames.sum(axis=0)
    points = means / np.sqrt(variances * len(variances) + 1e-9)
    voices = fcluster(linkage(points, "average"), _SAME_VOICE, "distance")
    return np.where(voices == np.bincount(voices).argmax(), 0, voices).tolist()
