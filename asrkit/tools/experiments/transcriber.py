"""Recognising recordings with a stored system: every pass of it, as its recipe ran them."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.align.result import AlignedRecording
from asrkit.base.findings import Findings
from asrkit.base.notes import Notes
from asrkit.base.threads import Executor
from asrkit.corpus.columns import EDGES, HYPOTHESIS
from asrkit.corpus.cutting import pieces
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.recording import Recording
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.extraction import extract
from asrkit.pipeline.aligners import aligner_settings
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of, side_weight
from asrkit.pipeline.recognise import recognise, results_column, signal_stream, speaking_model, with_side
from asrkit.recipe.recipe import System
from asrkit.search.aligning import align
from asrkit.search.columns import ALIGNMENT, LATTICE
from asrkit.search.decoding.passes import words_array
from asrkit.search.lattices.confidence import with_confidence
from asrkit.search.lattices.nbest import Weights
from asrkit.tools.progress import Advance, unwatched


class Transcriber:
    def __init__(self, exp: Experiment, system: System, weights: Weights) -> None:
        self._exp, self._system, self._weights = exp, system, weights
        exp.keep = 1 + len(system.passes_before())

    def transcribe(
        self, recordings: Sequence[Recording], executor: Executor, findings: Findings, advance: Advance = unwatched
    ) -> list[AlignedRecording]:
        """Each recording must be open."""
        exp, system = self._exp, self._system
        model = speaking_model(exp, system)[0]
        settings, aligner = model.pipeline.settings, aligner_settings(exp, exp.model(system))
        for recording in recordings:
            recording.note_if_upsampled(settings.sample_rate, findings, aligner.lowest_sample_rate)
        cut = [
            pieces(Utterance(str(number), each.speaker, (), each.audio, each.duration_s), settings.sample_rate)
            for number, each in enumerate(recordings)
        ]
        data = self._recognised(extract(Dataset.of([*itertools.chain(*cut)], executor=executor), settings))
        data = align(data.derive(_best_words, results_column(system), self._weights), model, exp.settings.align)
        timed = itertools.chain.from_iterable(list(data.map(_timed, model, self._weights)))

        transcripts = []
        for recording, own in zip(recordings, cut):
            whole = AlignedRecording.of_segments(list(itertools.islice(timed, len(own))), recording.duration_s)
            if not whole.words or recording.audio.is_silent():
                recording.note_if_silent(findings)
            transcripts.append(replace(whole, recording=recording, nuclei=aligner.syllable_nuclei))
        advance(sum(recording.duration_s for recording in recordings))
        return transcripts

    def _recognised(self, plain: Dataset) -> Dataset:
        exp, data = self._exp, plain
        stream = functools.partial(signal_stream, exp, plain)
        for system in [*reversed(self._system.passes_before()), self._system]:
            is_tuned = (exp.path / folder_of(system, "dev") / "weights.json").exists()
            weight = side_weight(exp, system) if is_tuned else system.settings.side_weights[0]
            data = recognise(exp, system, data, stream, weight, Notes())
        return with_side(exp, self._system, data, stream)


def _best_words(shard: Shard, column: str, weights: Weights) -> Columns:
    return {HYPOTHESIS: [words_array(result.best(weights)) for result in shard[column]]}


def _timed(shard: Shard, model: Model, weights: Weights) -> list[AlignedRecording]:
    """The words, with their confidences, and the phones of each piece."""
    found = []
    columns = shard[ALIGNMENT], shard[EDGES], shard.words(), shard[LATTICE]
    for piece, alignment, edges, hypothesis, lattice in zip(shard.utterances, *columns):
        start_s = piece.audio.start_s
        if alignment:
            tiers = alignment.tiers(model.inventory, start_s + edges)
            words, phones = tiers["words"], tiers["phones"]
        else:  # the search ended inside a word; spread what it did hear over the piece
            times = (start_s + np.linspace(0, edges[-1], len(hypothesis or ()) + 1)).tolist()
            words, phones = list(map(Interval, times, times[1:], hypothesis or ())), []
        words = with_confidence(words, lattice, weights, start_s)
        found.append(AlignedRecording(start_s + piece.duration_s, words, phones))
    return found
