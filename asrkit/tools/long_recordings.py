"""A long stretch of speech with its transcript, divided into parts that align in little memory.

It may be an interview whose transcript names nobody, so only parts that sound alike count as one speaker.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.corpus.dataset import Dataset, Executor, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.cutting import pieces
from asrkit.frontend.extraction import extract, features
from asrkit.language.lexicon import UNKNOWN
from asrkit.search.anchors import Cut, choose_cuts, heard_words, transcript_recogniser
from asrkit.search.recogniser import Recogniser

_LONGEST_WHOLE_S = 60.0
_FEWEST_WORDS = 20  # a transcript so short makes a small search, however long the recording
_SAME_VOICE = 0.35  # root mean square distance between parts' mean cepstra, in standard deviations of a frame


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
    if sum(word != UNKNOWN for word in words) < _FEWEST_WORDS:
        return [whole]
    settings = model.pipeline.settings
    data = extract(Dataset.of(pieces(whole, settings.sample_rate), executor=executor), settings, ungate=True)
    heard = data.sum(_recognised, transcript_recogniser(model, words))
    start_s = whole.audio.start_s
    cuts = choose_cuts(words, [word.span for word in heard], start_s, start_s + whole.duration_s)
    written = {before: at for at, before in enumerate(offsets(list(map(len, spoken))).tolist())}
    cuts = [cut._replace(word=written[cut.word]) for cut in cuts if cut.word in written]
    return [
        replace(
            whole,
            id=f"{whole.id} {number}",
            speaker=f"{whole.speaker}, voice {voice} of {whole.id}" if voice else whole.speaker,
            words=whole.words[start.word : end.word],
            audio=replace(whole.audio, start_s=start.time_s, end_s=end.time_s),
            duration_s=end.time_s - start.time_s,
        )
        for number, (start, end, voice) in enumerate(zip(cuts, cuts[1:], _voices(cuts, heard)))
    ]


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
    if len(cuts) <= 2:
        return [0]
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
