"""A trained system applied to a user's own files. It needs the experiment's folder, but not its corpus."""

import functools
import itertools
import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.base.storage import load_json
from asrkit.corpus.alterations import TELEPHONE_RATE
from asrkit.corpus.annotations.reading import from_text
from asrkit.corpus.dataset import Executor
from asrkit.pipeline import parallel
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.steps import read_stamp
from asrkit.rate.fluency import Nuclei
from asrkit.recipe.cluster import ClusterSettings
from asrkit.recipe.recipe import System
from asrkit.scoring.rows import ScoreRow
from asrkit.search.nbest import Weights
from asrkit.tools.aligner import Aligner
from asrkit.tools.recordings import LONGEST_S, Batch, Recording
from asrkit.tools.transcript import Transcript

if TYPE_CHECKING:
    from asrkit.tools.transcriber import Transcriber
    from asrkit.tools.word_transcriber import WordTranscriber

__all__ = ["LONGEST_S", "TrainedSystem", "Transcript"]
logger = logging.getLogger(__name__)
_WORTH_THREADS_S = 60.0


class TrainedSystem:
    """One system of an experiment: by default the best on dev among those that need no oracle.

    In place of a folder, `exp` may be the ready model `english`, which aligns but does not recognise.
    A recording's channel with sound is read, unless `channel` names one. `lexicon` is a file of your own
    pronunciations, for aligning; `encoding` is its encoding if that is not UTF-8. `trust_code` allows a system whose
    method is Python code that came with someone else's experiment.
    """

    def __init__(
        self,
        exp: str | os.PathLike[str],
        system: str | None = None,
        *,
        jobs: int | None = None,
        lexicon: str | os.PathLike[str] | None = None,
        encoding: str | None = None,
        trust_code: bool = False,
    ) -> None:
        self._lexicon, self._encoding = Path(lexicon) if lexicon else None, encoding
        self._exp, self._jobs = Experiment.open(Path(exp), trust_code=trust_code), jobs
        self._exp.refuse_if_pooled()
        self._system = self._exp.recipe.select([system])[0] if system else self._best_on_dev()
        self._is_named = bool(system)
        if self._system.is_oracle:
            raise AsrkitError(f"{system} is an oracle, which needs to be told the truth; choose another --system.")
        self.name = self._system.name

    def transcribe(self, audio: str | os.PathLike[str], *, channel: int | None = None) -> Transcript:
        """Recognise a recording."""
        return self._single(Recording.single(audio, channel))

    def align(self, audio: str | os.PathLike[str], text: str, *, channel: int | None = None) -> Transcript:
        """Find the times of the words of `text` in a recording."""
        return self._single(Recording.single(audio, channel, from_text(text)))

    def process(self, batch: Batch) -> Iterator[tuple[Recording, Transcript]]:
        """Align the recordings that have an annotation, and recognise the others."""
        if self._exp.is_ready_model:
            batch.update(self._with_transcript)
        batch.open()
        knows_telephones = self._exp.settings.corpus.altered_copies > 0
        for recording in batch.recordings:
            system = self._aligning_system if recording.annotation else self._system
            model_rate = self._exp.model(system).pipeline.settings.sample_rate if system.has_hmm else 0
            if recording.sample_rate < model_rate and not (
                knows_telephones and recording.sample_rate >= TELEPHONE_RATE
            ):
                cause = f"Audio is upsampled from {recording.sample_rate} to {model_rate} Hz, which costs accuracy."
                batch.findings.add(cause, str(recording.path))
        is_little = sum(recording.duration_s for recording in batch.recordings) < _WORTH_THREADS_S
        with parallel.executor(ClusterSettings(), 1 if is_little else self._jobs) as executor:
            yield from batch.results(functools.partial(self._work, executor=executor, findings=batch.findings))

    @functools.cached_property
    def nuclei(self) -> Nuclei:
        """The phones that count as syllables; none without an HMM."""
        system = next((each for each in itertools.chain([self._system], self._usable()) if each.has_hmm), None)
        if system is None:
            return Nuclei(frozenset())
        model = self._exp.model(system)
        counts = self._exp.settings.rate.counts("syllable_rate", model)
        phones = frozenset(unit.phone for unit, count in zip(model.inventory.units, counts) if count)
        return Nuclei(phones, bool((read_stamp(self._exp.path / "lang") or {}).get("settings", {}).get("letters")))

    def _with_transcript(self, recording: Recording) -> Recording:
        if not recording.annotation and recording.path.exists():  # a missing one is named when it is opened
            raise AsrkitError(
                f"The ready model {self._exp.path.name} only aligns, and cannot recognise {recording.path}. Put a "
                "transcript beside it and use `asrkit textgrid`, or name an experiment in place of the ready model."
            )
        return recording

    def _work(
        self, recordings: Sequence[Recording], executor: Executor, findings: Findings
    ) -> list[Transcript | AsrkitError]:
        results: dict[Recording, Transcript | AsrkitError] = {}
        if written := [each for each in recordings if each.annotation]:
            results.update(zip(written, self._aligner.align(written, executor, findings)))
        if unwritten := [each for each in recordings if not each.annotation]:
            results.update(zip(unwritten, self._transcriber.transcribe(unwritten, executor, findings)))
        return [results[recording] for recording in recordings]

    def _single(self, recording: Recording) -> Transcript:
        batch = Batch([recording])
        results = list(self.process(batch))
        if batch.errors:
            raise batch.errors[0].error
        batch.finish()
        return results[0][1]

    @functools.cached_property
    def _aligning_system(self) -> System:
        """A system with no HMM cannot align. If it was only the default, the best that has one does."""
        if self._system.has_hmm:
            return self._system
        other = None if self._is_named else self._best_of(each for each in self._usable() if each.has_hmm)
        if other is None:
            raise AsrkitError(f"{self.name} only recognises, and cannot align a transcript; use a system with an HMM.")
        return other

    @functools.cached_property
    def _aligner(self) -> Aligner:
        return Aligner(self._exp, self._aligning_system, self._lexicon, self._encoding)

    @functools.cached_property
    def _transcriber(self) -> "Transcriber | WordTranscriber":
        from asrkit.tools.transcriber import Transcriber
        from asrkit.tools.word_transcriber import WordTranscriber

        if not self._system.has_hmm:
            return WordTranscriber(self._system)
        scores = self._scores(self.name)
        tuned = scores and Weights(*(scores["weights"][key] for key in Weights._fields))
        return Transcriber(self._exp, self._system, tuned or self._system.decode.weights)

    def _best_on_dev(self) -> System:
        best = self._best_of(self._usable())
        if best is None:
            path = self._exp.path
            raise AsrkitError(f"{path} has no trained system for free speech; run its recipe, or name a --system.")
        return best

    def _usable(self) -> Iterator[System]:
        """The systems for free speech that need no oracle, and that a run has trained or else scored.

        The best on dev comes first; of those that tie, or were never scored, the last in the recipe. Each is loaded
        only when its turn comes, so that the code of the others is never run.
        """
        exp = self._exp
        last_first = exp.recipe.names[::-1]
        for name in sorted(last_first, key=self._dev_errors):
            is_trained = (exp.path / "models" / name / "model.npz").exists()
            if not is_trained and self._scores(name) is None:
                continue
            try:
                [system] = exp.recipe.select([name])
            except AsrkitError as error:
                logger.warning("The best system is chosen without %s. %s", name, error)
                continue
            is_free = not system.is_oracle and system.searcher.decode.grammar in ("lm", "word_loop")
            if is_free and (is_trained or not system.has_hmm):
                yield system

    def _best_of(self, usable: Iterable[System]) -> System | None:
        """A system that reads a side stream comes last unless it was scored, since its stream may not be ready."""
        unfinished = None
        for system in usable:
            if not system.side or self._dev_errors(system.name) < math.inf:
                return system
            unfinished = unfinished or system
        return unfinished

    def _dev_errors(self, name: str) -> float:
        scores = self._scores(name)
        if scores is None:
            return math.inf
        return sum(ScoreRow(*row).errors for row in scores["sets"]["dev"].values())

    def _scores(self, name: str) -> dict[str, Any] | None:
        path = self._exp.path / "score" / name / "scores.json"
        return load_json(path, "scores") if path.exists() else None
