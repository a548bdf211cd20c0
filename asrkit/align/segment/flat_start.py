"""Cutting long recordings before there is any model, because training from a flat start needs short utterances."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # its parts load on first use

from asrkit.align.segment.word_breaks import FRAME_S, Passage, find_cuts
from asrkit.base.arrays import Array
from asrkit.base.findings import Findings
from asrkit.corpus.audio import AudioError
from asrkit.corpus.cutting import Cut, cut_up
from asrkit.corpus.text import fold
from asrkit.corpus.utterance import Utterance
from asrkit.language.lexicon.entries import UNKNOWN_PHONE, Lexicon
from asrkit.language.lexicon.vowels import vowels_of
from asrkit.rate.signal import TICKS_PER_S
from asrkit.rate.syllables import FRONT_END, levelled_cepstra, normalised, track_syllables

logger = logging.getLogger(__name__)
LONGEST_UTTERANCE_S = 40.0
_PIECE_S = 5.0  # the least that a piece lasts
_MARGIN_S = 0.5  # the most silence on either side of a piece
_HELPING_S = 300.0  # of short utterances are learned from beside the long ones, to find where to cut those
_BLOCK_S = 120.0
_CEPSTRA = 9
_MEAN_TICKS = 1000  # the window of the running mean, which follows a change of room or voice


def cut_for_training(utterances: Sequence[Utterance], lexicon: Lexicon, findings: Findings) -> list[Utterance]:
    short = [each for each in utterances if each.duration_s <= LONGEST_UTTERANCE_S]
    long = [each for each in utterances if each.duration_s > LONGEST_UTTERANCE_S]
    logger.info("Finding where to cut %.0f minutes of long stretches", sum(each.duration_s for each in long) / 60)
    helping = np.cumsum([each.duration_s for each in short]).searchsorted(_HELPING_S)
    passages = {each: passage for each in [*long, *short[:helping]] if (passage := _passage(each, lexicon))}
    breaks = dict(zip(passages, find_cuts(list(passages.values()), vowels_of(lexicon)))) if passages else {}
    for whole in long:
        pieces = [each for each in _pieces(whole, breaks.get(whole, [])) if each.duration_s <= LONGEST_UTTERANCE_S]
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
    """Features for `find_cuts`, which are the signal's syllable nuclei and the first cepstra; and what is speech."""
    rate, step = FRONT_END.sample_rate, round(FRAME_S * TICKS_PER_S)
    samples = replace(utterance.audio, start_s=start_s, end_s=end_s).read(rate)
    track = track_syllables(samples, sample_rate=rate)
    cepstra, weights = normalised(levelled_cepstra(samples))[:, :_CEPSTRA], track.speech[:, None].astype(float)
    sums, counts = (scipy.ndimage.uniform_filter1d(each, _MEAN_TICKS, axis=0) for each in (cepstra * weights, weights))
    nuclei = np.sqrt(scipy.ndimage.gaussian_filter1d(track.nuclei, 1.5))
    ticks = np.column_stack([nuclei, cepstra - sums / (counts + 1e-3)])
    middles = np.arange(1, round((end_s - start_s) * TICKS_PER_S), step).clip(max=len(ticks) - 1)
    return scipy.ndimage.uniform_filter1d(ticks, step, axis=0)[middles], track.speech[middles]


def _pieces(whole: Utterance, pauses: Sequence[Cut]) -> list[Utterance]:
    """Those with words. The times of `pauses` count from the start of `whole`."""
    cuts = [Cut(0, 0.0)]
    for pause in pauses:
        speech_s = pause.time_s - cuts[-1].time_s - (pause.pause_s + cuts[-1].pause_s) / 2
        if pause.word == 0:
            cuts = [pause]
        elif pause.word < len(whole.words) and speech_s >= _PIECE_S:
            cuts.append(pause)
    cuts.append(Cut(len(whole.words), whole.duration_s))
    cuts = [cut._replace(time_s=round(whole.audio.start_s + cut.time_s, 3)) for cut in cuts]
    numbered = enumerate(cut_up(whole, cuts, _MARGIN_S))
    return [replace(each, id=f"{whole.id}-{at:04d}") for at, each in numbered if each.words and each.duration_s > 0]
