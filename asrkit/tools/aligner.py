"""Finding the times of the words that recordings are said to hold."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.corpus.annotations.channels import speaker_channels
from asrkit.corpus.audio import MOST_OVERSHOOT_S
from asrkit.corpus.dataset import Columns, Dataset, Executor, Shard
from asrkit.corpus.reading import rewrite
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.extraction import extract, features, with_features, with_transforms
from asrkit.pipeline.experiment import Experiment
from asrkit.rate.lexical import local_rate
from asrkit.recipe.recipe import System
from asrkit.search.boundaries import BoundaryModel
from asrkit.search.lenient import Fit, LenientAligner
from asrkit.tools.coverage import has_speech, note_gaps
from asrkit.tools.exact_times import with_exact_times
from asrkit.tools.heard import Heard, heard_in
from asrkit.tools.long_recordings import WrongTranscript, divided
from asrkit.tools.matched_tempo import at_matched_periods
from asrkit.tools.recordings import Recording
from asrkit.tools.transcript import Transcript
from asrkit.tools.vocabulary import Vocabulary
from asrkit.tools.word_sources import WordSources
from asrkit.training.adaptation_data import enough_to_adapt

_FMLLR_ROUNDS = 2
_NO_PHONES = (
    "Words that are not in the lexicon and cannot be guessed are aligned as any speech, without phones; "
    "unless they are noises, spell them out or give them in --lexicon."
)


class _Owner(NamedTuple):
    """Whose words an utterance holds."""

    recording: Recording
    speaker: str


class Aligner:
    """It uses the system's own model, or that of its nearest ancestor if the system reads a side stream.

    `lexicon` is a file of the user's own pronunciations.
    """

    def __init__(
        self, exp: Experiment, system: System, lexicon: Path | None = None, encoding: str | None = None
    ) -> None:
        plain = [each for each in system.lineage() if not any(earlier.side for earlier in each.lineage())]
        self._exp, self._model = exp, exp.model(plain[0])
        self._sources = WordSources(exp, self._model, lexicon, encoding)
        self._unadapted: Model | None = None
        if self._model.speakers:
            self._unadapted = next(model for model in map(exp.model, plain) if model.unadapted)

    def align(
        self, recordings: Sequence[Recording], executor: Executor, findings: Findings
    ) -> list[Transcript | AsrkitError]:
        """Each recording must be open, and have an annotation."""
        failures: dict[Recording, AsrkitError] = {}
        owned: list[tuple[_Owner, Utterance]] = []
        for recording in recordings:
            try:
                owned += list(self._utterances(recording, len(owned)))
            except AsrkitError as error:
                failures[recording] = error
        heard = self._hear(owned, executor, findings) if owned else {}
        return [failures.get(each) or _transcript(each, heard[each], findings) for each in recordings]

    def _utterances(self, recording: Recording, first_number: int) -> Iterator[tuple[_Owner, Utterance]]:
        annotation = recording.annotation
        assert annotation is not None
        has_several = len(annotation.speakers) > 1
        channels = speaker_channels(annotation, recording.audio) if has_several and recording.channel is None else {}
        for number, (words, start_s, end_s, name) in enumerate(annotation.stretches, start=first_number):
            end_s = recording.duration_s if end_s is None else end_s
            if end_s > recording.duration_s + MOST_OVERSHOOT_S or start_s >= recording.duration_s:
                raise AsrkitError(
                    f"{recording.path} lasts {recording.duration_s:.2f} s, but its transcript has words from "
                    f"{start_s:.2f} to {end_s:.2f} s; check that the two belong together."
                )
            end_s = min(end_s, recording.duration_s)
            channel = channels.get(name, recording.audio.channel)
            audio = replace(recording.audio, start_s=start_s, end_s=end_s, channel=channel)
            speaker = f"{name} in {recording.path}" if name else recording.speaker
            words = rewrite(words, self._exp.settings.corpus)
            yield _Owner(recording, name), Utterance(str(number), speaker, words, audio, end_s - start_s)

    def _hear(
        self, owned: Sequence[tuple[_Owner, Utterance]], executor: Executor, findings: Findings
    ) -> dict[Recording, list[tuple[str, Utterance, Heard | str]]]:
        """For each recording: every part's speaker, the part, and its alignment or why it has none."""
        said = [word for _, utterance in owned for word in utterance.words]
        vocabulary = Vocabulary.of(self._exp, self._model, said, self._sources)
        final = LenientAligner.of(vocabulary.model, self._exp.settings.align, vocabulary.readings)
        first = final
        if self._unadapted:
            unadapted = Vocabulary.of(self._exp, self._unadapted, said, self._sources).model
            first = LenientAligner.of(unadapted.before_adaptation, final.settings, vocabulary.readings)

        heard: dict[Recording, list[tuple[str, Utterance, Heard | str]]] = {}
        owners: dict[str, _Owner] = {}
        parts: list[Utterance] = []
        for owner, utterance in owned:
            utterance = replace(utterance, words=vocabulary.spoken(utterance.words))
            try:
                own = divided(utterance, first.model, executor, vocabulary.readings)
            except WrongTranscript as error:
                heard.setdefault(owner.recording, []).append((owner.speaker, utterance, str(error)))
                continue
            for word in vocabulary.unknown(utterance.words):
                findings.add(_NO_PHONES, word)
            owners |= {part.id: owner for part in own}
            parts += own
        if not parts:
            return heard
        data = self._analysed(parts, executor)
        if self._unadapted:
            data = enough_to_adapt(data).derive(_alignments, first)
            if matched := at_matched_periods(data, self._model):
                data = enough_to_adapt(self._analysed(matched, executor)).derive(_alignments, first)
            data = _adapted(data, first, replace(first.model, emissions=self._unadapted.emissions))
        outcomes = [outcome for shard in data.map(_hear_shard, final, first, vocabulary.guessed) for outcome in shard]
        for part, outcome in zip(data.utterances, with_exact_times(outcomes, data, self._model)):
            recording, speaker = owners[part.id]
            heard.setdefault(recording, []).append((speaker, part, outcome))
        return heard

    def _analysed(self, parts: Sequence[Utterance], executor: Executor) -> Dataset:
        data, fine = Dataset.of(parts, executor=executor), BoundaryModel.is_among(self._model.extras)
        return extract(data, self._model.pipeline.settings, fine=fine, ungate=True)


def _adapted(data: Dataset, unadapted: LenientAligner, model: Model) -> Dataset:
    """Add a `transform` for each speaker with enough speech in `alignment`. `model` has the tree of `unadapted`."""
    from asrkit.training.aligning import with_labels
    from asrkit.training.transforms import estimate_fmllr

    labelled = with_labels(data, model, required=False)
    transforms: dict[str, Array] = {}
    for _ in range(_FMLLR_ROUNDS):
        current = with_features(with_transforms(labelled, transforms), model.pipeline)
        transforms = estimate_fmllr(current, model if transforms else unadapted.model, transforms)
    return with_transforms(data.only(None), transforms)


def _alignments(shard: Shard, aligner: LenientAligner) -> Columns:
    rows = zip(shard.utterances, shard.wanted, features(shard, aligner.model.pipeline))
    fits = (wanted and aligner.align(utterance.words, x) for utterance, wanted, x in rows)
    return {"alignment": [fit.alignment if isinstance(fit, Fit) else None for fit in fits]}


def _hear_shard(
    shard: Shard, adapted: LenientAligner, unadapted: LenientAligner, guessed: Collection[str]
) -> list[Heard | str]:
    outcomes: list[Heard | str] = []
    rows = zip(shard.utterances, features(shard, adapted.model.pipeline), shard["edges"], shard.get("transform"))
    for utterance, x, edges, transform in rows:
        aligner = unadapted if transform is None else adapted
        fit = aligner.align(utterance.words, x)
        times = np.minimum(edges, utterance.duration_s) + utterance.audio.start_s
        outcomes.append(heard_in(fit, aligner.model, times, utterance.words, guessed) if isinstance(fit, Fit) else fit)
    return outcomes


def _transcript(
    recording: Recording, parts: Sequence[tuple[str, Utterance, Heard | str]], findings: Findings
) -> Transcript | AsrkitError:
    reasons = [outcome for _, _, outcome in parts if isinstance(outcome, str)]
    has_words = any(isinstance(outcome, Heard) and part.words for _, part, outcome in parts)
    if reasons and not has_words:
        return AsrkitError(f"{recording.path} cannot be aligned: {reasons[0]}.")
    shares: dict[str, Heard] = {}
    for speaker, part, outcome in parts:
        share = shares.setdefault(speaker, Heard([], [], [], []))
        if isinstance(outcome, str):
            cause = "A stretch cannot be aligned and has no words in the TextGrid; check its text and its times."
            findings.add(cause, f"{recording.path} at {part.audio.start_s:.2f} s, where {outcome}")
            continue
        share.words.extend(outcome.words)
        share.guesses.extend(outcome.guesses)
        share.phones.extend(outcome.phones)
        share.other_speech.extend(each for each in outcome.other_speech if has_speech(part.audio, each))
    transcripts = {
        speaker: Transcript(
            recording.duration_s, words, phones, local_rate(words, phones), other_speech, guesses=guesses
        )
        for speaker, (words, phones, other_speech, guesses) in shares.items()
    }
    transcript = Transcript.of_speakers(transcripts)
    note_gaps(recording, transcript, findings)
    return transcript
