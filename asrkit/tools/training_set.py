"""A user's recordings as utterances to train on. A flat start needs short ones, so long ones are cut at pauses."""

import itertools
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.ndimage

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.corpus.audio import AudioError
from asrkit.corpus.checking import SHORTEST_S
from asrkit.corpus.layouts.folder import utterances_of
from asrkit.corpus.text import fold
from asrkit.corpus.utterance import Utterance
from asrkit.language.lexicon import UNKNOWN_PHONE, Lexicon, read_lexicon, spelled_out
from asrkit.language.vowels import vowels_of
from asrkit.rate.signal import TICKS_PER_S
from asrkit.rate.syllables import FRONT_END, levelled_cepstra, measure_tempo, normalised
from asrkit.tools.recordings import Batch, Recording
from asrkit.training.word_breaks import FRAME_S, Break, Passage, find_breaks

logger = logging.getLogger(__name__)
_LONGEST_S = 40.0
_PIECE_S = 5.0  # the least that a piece lasts
_MARGIN_S = 0.5  # the most silence on either side of a piece
_LEAST_S, _ENOUGH_S = 20.0, 300.0
_HELPING_S = 300.0  # of short utterances are learned from beside the long ones, to find where to cut those
_BLOCK_S = 120.0
_CEPSTRA = 9
_MEAN_TICKS = 1000  # the window of the running mean, which follows a change of room or voice


def training_set(batch: Batch, lexicon: Path | None, encoding: str | None) -> list[Utterance]:
    """The batch's transcribed speech. Without a lexicon, words are spelled by their letters."""
    batch.open()
    utterances = [each for recording in batch.recordings for each in _utterances(recording)]
    if any(each.duration_s > _LONGEST_S for each in utterances):
        words = {word for each in utterances for word in each.words}
        spellings = read_lexicon(lexicon, encoding=encoding) if lexicon else spelled_out(sorted(words))
        utterances = _cut(utterances, spellings, batch.findings)
    seconds = sum(each.duration_s for each in utterances)
    if seconds < _LEAST_S:
        batch.finish()  # which may tell why
        raise AsrkitError(
            f"Only {seconds:.0f} s of speech can be trained on, and --train needs {_LEAST_S:.0f} s at the very least; "
            "add recordings, each with its transcript beside it, and heed any warning above."
        )
    if seconds < _ENOUGH_S:
        cause = "The model has learned from under five minutes of speech, so check its boundaries, or add recordings."
        batch.findings.add(cause, f"{seconds:.0f} s")
    return utterances


def _utterances(recording: Recording) -> list[Utterance]:
    """Those with words. A stretch that lies outside its recording is reported when it is aligned."""
    if not recording.annotation:
        return []
    audio = replace(recording.audio, source=str(recording.path.absolute()))
    whole = Utterance(recording.key, re.sub(r"\s", "_", recording.speaker), (), audio, channel_named=True)
    usable = []
    for each in utterances_of(recording.annotation, whole, find_channels=recording.channel is None):
        duration_s = min(each.audio.end_s or math.inf, recording.duration_s) - each.audio.start_s
        if duration_s >= SHORTEST_S and any(map(fold, each.words)):
            usable.append(replace(each, duration_s=duration_s))
    return usable


def _cut(utterances: Sequence[Utterance], lexicon: Lexicon, findings: Findings) -> list[Utterance]:
    short = [each for each in utterances if each.duration_s <= _LONGEST_S]
    long = [each for each in utterances if each.duration_s > _LONGEST_S]
    logger.info("Finding where to cut %.0f minutes of long stretches", sum(each.duration_s for each in long) / 60)
    helping = np.cumsum([each.duration_s for each in short]).searchsorted(_HELPING_S)
    passages = {each: passage for each in [*long, *short[:helping]] if (passage := _passage(each, lexicon))}
    breaks = dict(zip(passages, find_breaks(list(passages.values()), vowels_of(lexicon)))) if passages else {}
    for whole in long:
        pieces = [each for each in _pieces(whole, breaks.get(whole, [])) if each.duration_s <= _LONGEST_S]
        short += pieces
        if sum(each.duration_s for each in pieces) < whole.duration_s / 2:
            findings.add(
                "Most of a long stretch could not be matched with its words, and was not trained on; check its "
                "transcript, or divide it into intervals of under 40 s in a TextGrid or ELAN file.",
                whole.audio.source,
            )
    return short


def _passage(utterance: Utterance, lexicon: Lexicon) -> Passage | None:
    """None without speech, or if the audio is damaged, which aligning reports."""
    edges = utterance.audio.start_s + np.append(np.arange(0, utterance.duration_s - 1, _BLOCK_S), utterance.duration_s)
    try:
        blocks = [_frames(utterance, start_s, end_s) for start_s, end_s in itertools.pairwise(edges.tolist())]
    except AudioError:
        return None
    if not blocks or sum(speech.sum() for _, speech in blocks) < 2:
        return None
    words = [_units(word, lexicon) for word in utterance.words]
    punctuated = [not word[-1].isalnum() for word in utterance.words]
    features, speech = (np.concatenate(parts) for parts in zip(*blocks))
    return Passage(features, speech, words, punctuated)


def _units(word: str, lexicon: Lexicon) -> Sequence[str]:
    """A word that the lexicon lacks is noise, about as long as it is spelled."""
    known = lexicon.find(word)
    return lexicon.variants[known][0].phones if known else [UNKNOWN_PHONE] * max(len(fold(word)), 1)


def _frames(utterance: Utterance, start_s: float, end_s: float) -> tuple[Array, Array]:
    """Features for `find_breaks`, which are the signal's syllable nuclei and the first cepstra; and what is speech."""
    rate, step = FRONT_END.sample_rate, round(FRAME_S * TICKS_PER_S)
    samples = replace(utterance.audio, start_s=start_s, end_s=end_s).read(rate)
    tempo = measure_tempo(samples, sample_rate=rate)
    cepstra, weights = normalised(levelled_cepstra(samples))[:, :_CEPSTRA], tempo.speech[:, None].astype(float)
    sums, counts = (scipy.ndimage.uniform_filter1d(each, _MEAN_TICKS, axis=0) for each in (cepstra * weights, weights))
    nuclei = np.sqrt(scipy.ndimage.gaussian_filter1d(tempo.nuclei, 1.5))
    ticks = np.column_stack([nuclei, cepstra - sums / (counts + 1e-3)])
    middles = np.arange(1, round((end_s - start_s) * TICKS_PER_S), step).clip(max=len(ticks) - 1)
    return scipy.ndimage.uniform_filter1d(ticks, step, axis=0)[middles], tempo.speech[middles]


def _pieces(whole: Utterance, breaks: Sequence[Break]) -> list[Utterance]:
    cuts = [Break(0, 0.0, 0.0)]
    for each in breaks:
        if each.word == 0:
            cuts = [each]
        elif each.word < len(whole.words) and each.start_s - cuts[-1].end_s >= _PIECE_S:
            cuts.append(each)
    cuts.append(Break(len(whole.words), whole.duration_s, whole.duration_s))
    pieces = []
    for number, (before, after) in enumerate(itertools.pairwise(cuts)):
        start_s = max(before.end_s - _MARGIN_S, (before.start_s + before.end_s) / 2)
        end_s = min(after.start_s + _MARGIN_S, (after.start_s + after.end_s) / 2)
        start_s, end_s = (round(whole.audio.start_s + time_s, 3) for time_s in (start_s, end_s))
        piece = replace(whole, id=f"{whole.id}-{number:04d}", words=whole.words[before.word : after.word])
        if piece.words and end_s > start_s:
            audio = replace(whole.audio, start_s=start_s, end_s=end_s)
            pieces.append(replace(piece, audio=audio, duration_s=end_s - start_s))
    return pieces
