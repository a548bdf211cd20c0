"""A pretrained model's own hypotheses for `analyse`: plain and adapted, on natural speech and on stretched copies."""

import functools
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.threads import local_executor
from asrkit.corpus.audio import Audio
from asrkit.corpus.stretching import write_stretched
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.pretrained import SAMPLE_RATE, FollowsTheRate
from asrkit.pipeline.words_only import heard, recogniser_of
from asrkit.report.comparisons import ALL
from asrkit.tools.experiments.pretrained_system import pretrained_system
from asrkit.tools.experiments.word_transcriber import in_groups
from asrkit.tools.progress import speech_progress

Heard = dict[str, dict[str, dict[str, list[str]]]]
"""By system, set and utterance: the words."""
_TEMPOS = (0.25, 4.0)


class PlainAndAdapted:
    def __init__(self, model: Path, language: str | None, tempos: Sequence[float]) -> None:
        if outside := [tempo for tempo in tempos if not _TEMPOS[0] <= tempo <= _TEMPOS[1]]:
            raise AsrkitError(f"--tempos has {outside[0]:g}; give factors from {_TEMPOS[0]:g} to {_TEMPOS[1]:g}.")
        self.plain, self.adapted = (
            pretrained_system(model, adapt_rate=each, language=language) for each in (False, True)
        )
        self.sets = {ALL: 1.0, **{f"{ALL}_tempo{tempo:g}": tempo for tempo in sorted(tempos) if tempo != 1}}
        """Each one's tempo."""

    @property
    def names(self) -> list[str]:
        return [self.plain.name, self.adapted.name]

    @property
    def rules(self) -> str:
        """The scoring rules under which digits and punctuation are no errors."""
        return "whisper" if getattr(self.plain.method, "spoken_language", "en") == "en" else "whisper_basic"

    def recognise(self, utterances: Sequence[Utterance], jobs: int | None) -> Heard:
        """`utterances` must have their durations."""
        found: Heard = {name: {each: {} for each in self.sets} for name in self.names}
        groups = in_groups([replace(each, words=()) for each in utterances])
        speech_s = len(self.sets) * sum(each.duration_s for each in utterances)
        with local_executor(jobs, speech_s) as executor, speech_progress(speech_s) as advance:
            for name, tempo in self.sets.items():
                for group, both in zip(groups, executor(functools.partial(self._at_tempo, tempo), groups)):
                    for system, words in zip(self.names, both):
                        found[system][name] |= {each.id: own for each, own in zip(group, words)}
                    advance(sum(each.duration_s for each in group))
        return found

    def _at_tempo(self, tempo: float, group: Sequence[Utterance]) -> tuple[list[list[str]], list[list[str]]]:
        with tempfile.TemporaryDirectory() as folder:
            if tempo != 1:
                group = [_stretched(each, tempo, Path(folder, f"{at}.wav")) for at, each in enumerate(group)]
            plain = heard(self.plain, group)
            changed = [at for at, each in enumerate(group) if self._may_be_adapted(each)]
            adapted = dict(zip(changed, heard(self.adapted, [group[at] for at in changed])))
        return plain, [adapted.get(at, words) for at, words in enumerate(plain)]

    def _may_be_adapted(self, utterance: Utterance) -> bool:
        """If not, the adapted model hears what the plain one does."""
        method = self.adapted.method
        assert isinstance(method, FollowsTheRate)
        is_cut = utterance.duration_s > recogniser_of(self.adapted).longest_piece_s()
        return is_cut or method.tempo_to_undo(utterance) != 1


def _stretched(utterance: Utterance, tempo: float, path: Path) -> Utterance:
    duration_s = write_stretched(utterance.audio, path, sample_rate=SAMPLE_RATE, tempo=tempo)
    return replace(utterance, audio=Audio(str(path)), duration_s=duration_s)
