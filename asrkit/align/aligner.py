"""The aligner: it finds the times of the words and phones that recordings are said to hold."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrkit.align.adapt import adapted_features
from asrkit.align.coverage import note_gaps, note_unaligned, note_words_without_phones, without_false_marks
from asrkit.align.model import AlignerModel
from asrkit.align.refine.refinement import refine_boundaries
from asrkit.align.result import AlignedRecording
from asrkit.align.search.passes import Passes
from asrkit.align.segment.turns import Segment, segment, turns_of
from asrkit.align.text.sources import PronunciationSources
from asrkit.base.errors import AsrkitError, Place
from asrkit.base.findings import Findings
from asrkit.base.threads import Executor, local_executor
from asrkit.corpus.annotations.reading import from_text, read_annotation
from asrkit.corpus.recording import Recording

logger = logging.getLogger(__name__)
_Segments = list[tuple[Segment, AlignedRecording]]


class Aligner:
    """Aligns recordings with their transcripts.

    `lexicon` is a file of your own pronunciations, which replace the model's. `encoding` is that of your text files,
    if they are not Unicode. `jobs` is the number of threads, by default one for each core.
    """

    def __init__(
        self, model: AlignerModel, *, lexicon: Place | None = None, encoding: str | None = None, jobs: int | None = None
    ) -> None:
        self.model, self._encoding, self._jobs = model, encoding, jobs
        self._sources = PronunciationSources(model, Path(lexicon) if lexicon else None, encoding)

    @staticmethod
    def load(
        model: Place, *, lexicon: Place | None = None, encoding: str | None = None, jobs: int | None = None
    ) -> "Aligner":
        """`model` is the ready model `english`, or a folder made by `asrkit export` or `asrkit textgrid --train`."""
        return Aligner(AlignerModel.load(model), lexicon=lexicon, encoding=encoding, jobs=jobs)

    def save(self, folder: Place) -> None:
        """Write the model into a folder that `load` reads. Your own lexicon is not part of it."""
        self.model.save(folder)

    def align(self, audio: Place, text: str | os.PathLike[str], *, channel: int | None = None) -> AlignedRecording:
        """Align one recording. `text` is what is said, or the `pathlib.Path` of a transcript file.

        The channel with sound is read, unless `channel` names one. Warnings go to the logger `asrkit`.
        """
        findings = Findings()
        transcript = from_text(text) if isinstance(text, str) else read_annotation(Path(text), self._encoding)
        recording = Recording.single(audio, channel, transcript).opened(findings)
        try:
            with local_executor(self._jobs, recording.duration_s) as executor:
                [result] = self.align_all([recording], executor, findings)
        except MemoryError as error:
            raise recording.out_of_memory() from error
        if isinstance(result, AsrkitError):
            raise result
        findings.log(logger)
        return result

    def align_all(
        self, recordings: Sequence[Recording], executor: Executor, findings: Findings
    ) -> list[AlignedRecording | AsrkitError]:
        """For open recordings with transcripts. Those of one speaker share that speaker's adaptation."""
        turns: list[Segment] = []
        refusals: dict[Recording, AsrkitError] = {}
        model_rate = self.model.acoustic.pipeline.settings.sample_rate
        for recording in recordings:
            recording.note_if_upsampled(model_rate, findings, self.model.settings.lowest_sample_rate)
            try:
                turns += turns_of(recording, self.model.settings.spelling, first_id=len(turns))
            except AsrkitError as error:
                refusals[recording] = error
        segments: dict[Recording, _Segments] = {recording: [] for recording in recordings}
        for each, result in self._align_turns(turns, executor, findings):
            segments[each.recording].append((each, result))
        return [refusals.get(each) or self._joined(each, segments[each], findings) for each in recordings]

    def _align_turns(self, turns: Sequence[Segment], executor: Executor, findings: Findings) -> _Segments:
        passes = Passes.of(self.model, [word for turn in turns for word in turn.utterance.words], self._sources)
        segments = segment(turns, passes.vocabulary, passes.first.model, executor)
        failed = [(each, AlignedRecording.of_failure(each.utterance, each.error)) for each in segments if each.error]
        segments = [each for each in segments if not each.error]
        if not segments:
            return failed
        note_words_without_phones(segments, passes.vocabulary, findings)
        data = adapted_features([each.utterance for each in segments], passes, self.model.acoustic, executor)
        results = refine_boundaries(passes.final_pass(data), data, self.model.acoustic)
        return [*zip(segments, results), *failed]

    def _joined(self, recording: Recording, segments: _Segments, findings: Findings) -> AlignedRecording | AsrkitError:
        """The recording's result, or an error if none of its words could be aligned."""
        errors = [stretch.error for _, result in segments for stretch in result.unaligned]
        if errors and not any(result.words for _, result in segments):
            message = f"{recording.path} cannot be aligned: {errors[0]}."
            return AsrkitError(message, cause=errors[0].cause, path=recording.path)
        by_speaker: dict[str, list[AlignedRecording]] = {}
        for each, result in segments:
            by_speaker.setdefault(each.speaker, []).append(without_false_marks(result, each.utterance.audio))
        shares = {name: AlignedRecording.of_segments(own, recording.duration_s) for name, own in by_speaker.items()}
        nuclei = self.model.settings.syllable_nuclei
        whole = replace(AlignedRecording.of_speakers(shares), recording=recording, nuclei=nuclei)
        note_unaligned(recording, whole, findings)
        note_gaps(recording, whole, findings)
        return whole
