"""Cross-word triphones, and what all methods that tie states share."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.methods.base import Reestimation, Training
from asrkit.methods.roles import Baseline
from asrkit.training.pronunciations import learn_lexicon
from asrkit.training.reestimation import Step, reestimate
from asrkit.training.tying import TreeRules, share_codebooks, tie


class Tying(Reestimation):
    """The settings of every method that builds a tree and trains its leaves anew."""

    revision = 1

    iterations: int = Field(28, ge=1, le=1000)
    """Passes of EM."""
    realign_every: int = Field(8, ge=0)
    """Iterations between new Viterbi alignments; 0 for never."""
    states: int = Field(2000, ge=1)
    """The most tied states."""
    gaussians: int = Field(10000, ge=1)
    """The most Gaussians."""
    frames_per_state: float = Field(500.0, ge=1)
    """With little speech, there are fewer states: at most one for this many frames."""
    frames_per_gaussian: float = Field(100.0, ge=1)
    """Likewise for Gaussians."""
    least_frames: float = Field(50.0, ge=1)
    """The fewest frames that a tied state may have."""
    word_position: bool = True
    """Let the tree ask where in its word a phone stands."""
    codebooks: Literal["state", "phone"] = "state"
    """`phone` gives phonetic tied mixtures: a phone state's contexts share Gaussians and differ in weights."""
    pronunciation_probabilities: bool = True
    """Learn each variant's probability."""
    pause_probabilities: bool = True
    """Learn how likely a pause is after each pronunciation."""

    def side(self, inherited: str) -> str:
        return ""

    def tied(self, data: Dataset, like: Model, dictionary: Dictionary, *, ask_tag: bool = False) -> Model:
        """A model with one Gaussian in each codebook, on the features of `like`."""
        leaves = min(self.states, int(frame_count(data, like) / self.frames_per_state))
        rules = TreeRules(leaves, self.least_frames, ask_position=self.word_position, ask_tag=ask_tag)
        model = replace(tie(data, like.pipeline, dictionary, rules), speakers=like.speakers)
        return share_codebooks(model) if self.codebooks == "phone" else model

    def grown(
        self, task: Training, model: Model, data: Dataset, steps: dict[int, Step] | None = None
    ) -> tuple[Model, Dataset]:
        """Train `model` to its full size, with `steps` before some iterations, and learn its lexicon."""
        even = self.codebooks == "phone"
        gaussians = min(self.gaussians, int(frame_count(data, model) / self.frames_per_gaussian))
        schedule = self.schedule(task, gaussians=gaussians, even_codebooks=even, before=steps or {})
        model, data = reestimate(model, data, schedule)
        lexicon = learn_lexicon(
            data, model.dictionary, variants=self.pronunciation_probabilities, pauses=self.pause_probabilities
        )
        return model.with_lexicon(lexicon), data

    def at_shares(self, step: Step, *shares: float) -> dict[int, Step]:
        return {max(round(share * self.iterations), 1): step for share in shares}


def frame_count(data: Dataset, model: Model) -> float:
    return sum(u.duration_s for u in data.utterances) * 1000 / model.pipeline.settings.shift_ms


class Triphones(Tying, Baseline):
    """Cross-word triphones tied by decision trees, on the parent's features."""

    name = "tri"
    revision = 1

    def train(self, task: Training) -> Model:
        tied = self.tied(task.data, task.parent, task.parent.dictionary)
        model, _ = self.grown(task, tied, task.data)
        return model
