"""What the pretrained recognisers share: a model by name, and the choice of how densely to analyse speech."""

from pathlib import Path

from pydantic import Field, field_validator

from asrkit.corpus.utterance import Utterance
from asrkit.methods.base import Method
from asrkit.methods.roles import Neural, Transcribes
from asrkit.rate.syllables import USUAL_RATE, adapted_rate

SAMPLE_RATE = 16000


class Pretrained(Method, Transcribes, Neural):
    """The settings of every recogniser that comes ready from a model hub."""

    model: str = Field(min_length=1)
    """A name on the Hugging Face hub, or a folder."""

    @field_validator("model")
    @classmethod
    def _from_anywhere(cls, model: str) -> str:
        """The tools open an experiment from any working directory."""
        folder = Path(model).expanduser()
        return str(folder.absolute()) if folder.is_dir() else model

    def files(self) -> list[Path]:
        return sorted(Path(self.model).glob("*"))


class FollowsTheRate(Method):
    """The settings of a pretrained recogniser whose frame period follows the syllable rate in the signal."""

    usual_rate: float = Field(USUAL_RATE, gt=0)
    """The syllables per second of speech that belong to the standard period."""
    fast_from: float = Field(1.3, ge=1)
    """Speech at least this many times as fast as usual gets a shorter period; 1 in the paper."""
    slow_from: float = Field(0.0, ge=0, le=1)
    """Speech at most this many times as fast as usual gets a longer period; 1 in the paper, and 0 for none."""
    passes: int = Field(3, ge=1, le=5)
    """How often syllables are counted. Each count after the first is made at the period that the last one gave."""

    def tempo_to_undo(self, piece: Utterance) -> float:
        """How many times as fast as usual the speech is; 1 if that is near enough, or if there is no speech."""
        samples = piece.audio.read(SAMPLE_RATE)
        tempo = adapted_rate(samples, sample_rate=SAMPLE_RATE, passes=self.passes) / self.usual_rate
        return 1.0 if not tempo or self.slow_from < tempo < self.fast_from else tempo
