"""Speaker-adaptive training with fMLLR."""

import functools
from dataclasses import replace

from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import FEATURES, TRANSFORM
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.methods.base import Recognition, Training, require_plain
from asrkit.methods.baselines.triphones import Tying
from asrkit.methods.roles import Baseline, MakesFeatures, Prepares
from asrkit.search.aligning import with_labels
from asrkit.search.decoding.passes import quick_pass
from asrkit.training.adaptation import adapt
from asrkit.training.statistics import viterbi_statistics
from asrkit.training.transforms import estimate_fmllr
from asrkit.training.update import Rules, update_emissions


class SpeakerAdaptive(Tying, Baseline, MakesFeatures, Prepares):
    """Triphones on features that fMLLR has fitted to each speaker. Decoding adapts without supervision."""

    name = "sat"
    revision = 1

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        model, data = fmllr_step(task.parent, with_labels(task.data, task.parent))
        if not model.speakers:
            raise AsrkitError("No training speaker has five seconds of speech to adapt on; give speakers in utt2spk.")
        steps = self.at_shares(fmllr_step, 0.08, 0.2, 0.35)
        model, data = self.grown(task, self.tied(data, model, model.dictionary), data, steps)
        return with_unadapted(model, data, self.schedule(task).rules)

    def prepare(self, task: Recognition) -> Dataset:
        return adapted_without_supervision(task)


def adapted_without_supervision(task: Recognition) -> Dataset:
    """The data with each speaker's transform, from quick passes of the system's own model."""
    recogniser, data = task.recogniser(), task.data.without(TRANSFORM)
    model = recogniser.model
    decoder = model.before_adaptation
    for _ in range(recogniser.settings.adaptation_passes):
        heard = quick_pass(data, recogniser, decoder)
        data = adapt(heard, model, decoder, task.align)
        decoder = model
    return data


def with_unadapted(model: Model, data: Dataset, rules: Rules) -> Model:
    """Add emissions for speech without a transform: the same Gaussian posteriors, but moments of the plain features."""
    data = data.using(with_features(data.without(TRANSFORM), model.pipeline), unadapted=FEATURES)
    statistics = data.sum(functools.partial(viterbi_statistics, target="unadapted"), model)
    return replace(model, unadapted=update_emissions(model.emissions, statistics, rules))


def fmllr_step(model: Model, data: Dataset) -> tuple[Model, Dataset]:
    model = replace(model, speakers=estimate_fmllr(data, model, model.speakers))
    return model, with_features(with_transforms(data, model.speakers), model.pipeline)
