"""The rate-independent systems: monophones, tied triphones, LDA with MLLT, and speaker-adaptive training."""

import functools
import math
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import features, with_features, with_transforms
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.methods.base import Recognition, Reestimation, Training, require_plain
from asrkit.methods.passes import adapt, quick_pass
from asrkit.training.aligning import align, with_labels
from asrkit.training.flat_start import even_alignments, flat_model
from asrkit.training.pronunciations import learn_lexicon
from asrkit.training.reestimation import Step, reestimate
from asrkit.training.statistics import viterbi_statistics
from asrkit.training.transforms import estimate_fmllr, estimate_lda, mllt_statistics, rotated
from asrkit.training.tying import TreeRules, share_codebooks, tie
from asrkit.training.update import update_emissions

_MLLT_FRAMES = 200_000  # ample for one 40 by 40 matrix


class Monophones(Reestimation):
    """Context-independent phones from a flat start."""

    name = "mono"
    rate_aware = False
    has_parent = False
    own_features = True

    iterations: int = Field(20, ge=1, le=1000)
    """Passes of EM."""
    realign_every: int = Field(1, ge=0)
    """Iterations between new Viterbi alignments; 0 for never."""
    gaussians: int = Field(1000, ge=1)
    """Gaussians in all. A state gets at most one for every 20 of its frames."""
    mixtures: int | None = Field(None, ge=1)
    """Gaussians in each state, in place of `gaussians`."""
    states: int = Field(3, ge=1, le=8)
    """States in each phone."""
    shortest: int | None = Field(None, ge=1)
    """Train on only this many utterances, the shortest, whose even first alignment is least wrong."""

    def train(self, task: Training) -> Model:
        pipeline, utterances = FeaturePipeline(task.features), task.data.utterances
        sample = np.concatenate(features(task.data.shards[0], pipeline))
        model = flat_model(pipeline, task.lexicon, sample, self.states)
        model = model.with_words((word for utterance in utterances for word in utterance.words), task.lexicon)
        data = task.data.only(sorted(utterances, key=lambda u: u.duration_s)[: self.shortest])
        data = with_features(data, pipeline).derive(even_alignments, model)
        # The first pass is always along the even alignment: a flat model prefers no path to another.
        model, data = reestimate(model, data, self.schedule(task, iterations=1, baum_welch=False))
        gaussians = self.mixtures * model.emissions.pdfs if self.mixtures else self.gaussians
        schedule = self.schedule(task, gaussians=gaussians, even_codebooks=bool(self.mixtures))
        return reestimate(model, align(data, model, task.align), schedule)[0]


class Tying(Reestimation):
    """The settings of every method that builds a tree and trains its leaves anew."""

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
        leaves = min(self.states, int(_frames(data, like) / self.frames_per_state))
        rules = TreeRules(leaves, self.least_frames, ask_position=self.word_position, ask_tag=ask_tag)
        model = replace(tie(data, like.pipeline, dictionary, rules), speakers=like.speakers)
        return share_codebooks(model) if self.codebooks == "phone" else model

    def grown(
        self, task: Training, model: Model, data: Dataset, steps: dict[int, Step] | None = None
    ) -> tuple[Model, Dataset]:
        """Train `model` to its full size, with `steps` before some iterations, and learn its lexicon."""
        even, gaussians = (
            self.codebooks == "phone",
            min(self.gaussians, int(_frames(data, model) / self.frames_per_gaussian)),
        )
        schedule = self.schedule(task, gaussians=gaussians, even_codebooks=even, before=steps or {})
        model, data = reestimate(model, data, schedule)
        lexicon = learn_lexicon(
            data, model.dictionary, variants=self.pronunciation_probabilities, pauses=self.pause_probabilities
        )
        return model.with_lexicon(lexicon), data

    def at_shares(self, step: Step, *shares: float) -> dict[int, Step]:
        return {max(round(share * self.iterations), 1): step for share in shares}


def _frames(data: Dataset, model: Model) -> float:
    return sum(u.duration_s for u in data.utterances) * 1000 / model.pipeline.settings.shift_ms


class Triphones(Tying):
    """Cross-word triphones tied by decision trees, on the parent's features."""

    name = "tri"
    rate_aware = False

    def train(self, task: Training) -> Model:
        return self.grown(task, self.tied(task.data, task.parent, task.parent.dictionary), task.data)[0]


class LdaMllt(Tying):
    """Triphones on spliced frames, projected by LDA and rotated by MLLT to suit diagonal Gaussians."""

    name = "lda_mllt"
    rate_aware = False
    own_features = True

    splice: int = Field(3, ge=1, le=10)
    """Frames on each side."""
    dims: int = Field(40, ge=1)
    """Dimensions to keep."""

    def train(self, task: Training) -> Model:
        spliced = FeaturePipeline(task.features, self.splice)
        data = with_labels(task.data.without("transform"), task.parent)
        pipeline = replace(spliced, projection=estimate_lda(data, task.parent, spliced, self.dims))
        data = with_features(data, pipeline)
        model = self.tied(data, replace(task.parent, pipeline=pipeline, speakers={}), task.parent.dictionary)
        return self.grown(task, model, data, self.at_shares(_mllt_step, 0.04, 0.08, 0.15, 0.3))[0]


def _mllt_step(model: Model, data: Dataset) -> tuple[Model, Dataset]:
    model = rotated(model, data.sum(mllt_statistics, model, max(int(_frames(data, model) // _MLLT_FRAMES), 1)).solve())
    return model, with_features(data, model.pipeline)


class SpeakerAdaptive(Tying):
    """Triphones on features that fMLLR has fitted to each speaker. Decoding adapts without supervision."""

    name = "sat"
    rate_aware = False
    own_features = True
    prepares: ClassVar = "alone"

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        model, data = _fmllr_step(task.parent, with_labels(task.data, task.parent))
        if not model.speakers:
            raise AsrkitError("No training speaker has five seconds of speech to adapt on; give speakers in utt2spk.")
        steps = self.at_shares(_fmllr_step, 0.08, 0.2, 0.35)
        model, data = self.grown(task, self.tied(data, model, model.dictionary), data, steps)
        # The first pass's model: the same Gaussian posteriors, but moments of the unadapted features.
        data = data.using(with_features(data.without("transform"), model.pipeline), unadapted="features")
        statistics = data.sum(functools.partial(viterbi_statistics, target="unadapted"), model)
        unadapted = update_emissions(model.emissions, statistics, self.schedule(task).rules)
        return replace(model, unadapted=unadapted)

    def prepare(self, task: Recognition) -> Dataset:
        recogniser, data = task.recogniser(), task.data.without("transform")
        model = recogniser.model
        current = model.before_adaptation
        for _ in range(recogniser.settings.adaptation_passes):
            data, current = adapt(quick_pass(data, recogniser, current), model, current, task.align), model
        return data


def _fmllr_step(model: Model, data: Dataset) -> tuple[Model, Dataset]:
    model = replace(model, speakers=estimate_fmllr(data, model, model.speakers))
    return model, with_features(with_transforms(data, model.speakers), model.pipeline)


class Retraining(Reestimation):
    """More iterations on the parent, and perhaps more Gaussians: the control for a method that has them."""

    name = "retrain"

    gaussians: int = Field(0, ge=0)
    """Gaussians to grow to; 0 keeps those there are."""
    size_of: str | None = None
    """Grow to at least the parameters of this system, in place of `gaussians`."""
    tolerance: float | None = Field(None, gt=0)
    """Stop one iteration after the log likelihood gains less than this share."""

    def uses(self) -> tuple[str, ...]:
        return (self.size_of,) if self.size_of else ()

    def train(self, task: Training) -> Model:
        parent, gaussians = task.parent, self.gaussians
        if self.size_of:
            each = parent.emissions.parameters / len(parent.emissions.means)
            gaussians = len(parent.emissions.means) + math.ceil(
                (task.models[self.size_of].parameters - parent.parameters) / each
            )
        return reestimate(parent, task.data, self.schedule(task, gaussians=gaussians, tolerance=self.tolerance))[0]


class Readaptation(Retraining):
    """Speaker transforms estimated once more, on a full pass's words: the control for a method that does so."""

    name = "readapt"
    prepares: ClassVar = "after a pass"

    def prepare(self, task: Recognition) -> Dataset:
        return adapt(task.data, task.model, task.model, task.align) if task.model.speakers else task.data
