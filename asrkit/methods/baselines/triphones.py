"""Cross-word triphones, and what all methods that tie states share."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.methods.base import Reestimation, Training
from asrkit.methods.baselines.sizes import LEAN, RICHER, Density, choose_density, reaching
from asrkit.methods.roles import Baseline
from asrkit.training.genones import with_genones
from asrkit.training.pronunciations import learn_lexicon
from asrkit.training.reestimation import Schedule, Step, reestimate
from asrkit.training.tying import TreeRules, share_codebooks, tie
from asrkit.training.update import Rules

_TRIAL_ITERATIONS = 10


class Tying(Reestimation):
    """The settings of every method that builds a tree and trains its leaves anew."""

    revision = 2

    iterations: int = Field(28, ge=1, le=1000)
    """Passes of EM."""
    realign_every: int = Field(8, ge=0)
    """Iterations between new Viterbi alignments; 0 for never."""
    states: int = Field(2000, ge=1)
    """The most tied states."""
    gaussians: int = Field(10000, ge=1)
    """The most Gaussians."""
    frames_per_state: float | None = Field(None, ge=1)
    """With little speech, at most one state for this many frames. If unset, held-out speech picks 320 to 500."""
    frames_per_gaussian: float | None = Field(None, ge=1)
    """Likewise for Gaussians: 22 to 100 if unset, and then never fewer Gaussians than the parent has."""
    least_frames: float = Field(50.0, ge=1)
    """The fewest frames that a tied state may have."""
    word_position: bool = True
    """Let the tree ask where in its word a phone stands."""
    codebooks: Literal["state", "phone", "genone"] = "state"
    """Who shares Gaussians, and differs only in weights: nobody, a phone state's contexts, or clusters of those."""
    states_per_genone: float = Field(5.0, ge=1)
    """For `codebooks: genone`, how many states share a codebook on average."""
    pronunciation_probabilities: bool = True
    """Learn each variant's probability."""
    pause_probabilities: bool = True
    """Learn how likely a pause is after each pronunciation."""

    def side(self, inherited: str) -> str:
        return ""

    def tied(self, data: Dataset, like: Model, dictionary: Dictionary, *, ask_tag: bool = False) -> Model:
        """A model with one Gaussian in each codebook, on the features of `like`."""
        density = Density.of(like) or self._suited_density(data, like, dictionary, ask_tag)
        return density.kept_in(self._tied(data, like, dictionary, density, ask_tag))

    def grown(
        self, task: Training, model: Model, data: Dataset, steps: dict[int, Step] | None = None
    ) -> tuple[Model, Dataset]:
        """Train `model` to its full size, with `steps` before some iterations, and learn its lexicon."""
        _, gaussians = self._size(frame_count(data, model), Density.of(model) or LEAN)
        steps = steps or {}
        if self.frames_per_gaussian is None:
            least = min(self.gaussians, len(task.parent.emissions.means))
            gaussians = max(gaussians, least)
            steps = reaching(least, self.iterations) | steps
        schedule = self.schedule(task, gaussians=gaussians, even_codebooks=self.codebooks == "phone", before=steps)
        if self.codebooks == "genone":
            model = with_genones(model, data, round(model.emissions.pdfs / self.states_per_genone), schedule)
        model, data = reestimate(model, data, schedule)
        lexicon = learn_lexicon(
            data, model.dictionary, variants=self.pronunciation_probabilities, pauses=self.pause_probabilities
        )
        return model.with_lexicon(lexicon), data

    def _size(self, frames: float, density: Density) -> tuple[int, int]:
        """States and Gaussians. The recipe's own figures take precedence over `density`."""
        states = int(frames / (self.frames_per_state or density.frames_per_state))
        gaussians = int(frames / (self.frames_per_gaussian or density.frames_per_gaussian))
        return min(self.states, states), min(self.gaussians, gaussians)

    def _tied(self, data: Dataset, like: Model, dictionary: Dictionary, density: Density, ask_tag: bool) -> Model:
        leaves, _ = self._size(frame_count(data, like), density)
        rules = TreeRules(leaves, self.least_frames, ask_position=self.word_position, ask_tag=ask_tag)
        model = replace(tie(data, like.pipeline, dictionary, rules), speakers=like.speakers)
        return model if self.codebooks == "state" else share_codebooks(model)

    def _suited_density(self, data: Dataset, like: Model, dictionary: Dictionary, ask_tag: bool) -> Density:
        frames = frame_count(data, like)
        if self._size(frames, LEAN) == self._size(frames, RICHER[-1]):
            return LEAN  # the limits decide, so there is nothing to try

        def trial(part: Dataset, density: Density) -> Model:
            _, gaussians = self._size(frame_count(part, like), density)
            rules = Rules(self.variance_floor, variance_smoothing=self.variance_smoothing)
            schedule = Schedule(_TRIAL_ITERATIONS, gaussians, even_codebooks=self.codebooks == "phone", rules=rules)
            return reestimate(self._tied(part, like, dictionary, density, ask_tag), part, schedule)[0]

        return choose_density(data, trial)

    def at_shares(self, step: Step, *shares: float) -> dict[int, Step]:
        return {max(round(share * self.iterations), 1): step for share in shares}


def frame_count(data: Dataset, model: Model) -> float:
    return sum(u.duration_s for u in data.wanted) * 1000 / model.pipeline.settings.shift_ms


class Triphones(Tying, Baseline):
    """Cross-word triphones tied by decision trees, on the parent's features."""

    name = "tri"
    revision = 1

    def train(self, task: Training) -> Model:
        tied = self.tied(task.data, task.parent, task.parent.dictionary)
        model, _ = self.grown(task, tied, task.data)
        return model
