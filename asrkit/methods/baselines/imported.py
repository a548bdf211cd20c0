"""Starting from a model that was trained elsewhere, and adapting one to the training set."""

from dataclasses import replace
from pathlib import Path

from pydantic import Field

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import TRANSFORM
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features
from asrkit.language.lexicon.entries import Lexicon
from asrkit.methods.base import Method, Recognition, Training, require_plain
from asrkit.methods.baselines.adaptation import adapted_without_supervision, fmllr_step
from asrkit.methods.roles import Baseline, MakesFeatures, Prepares, StartsFlat, Trains
from asrkit.search.aligning import align, with_labels
from asrkit.training.adaptation import adapt
from asrkit.training.statistics import viterbi_statistics
from asrkit.training.update import Rules, update, with_prior

_REALIGN_EVERY = 2


class _AdaptsIfItsModelDoes(Method, Baseline, MakesFeatures, Prepares):
    """A speaker-adapted model estimates its own transforms in recognition, as `sat` does."""

    def uses_seed(self) -> bool:
        return False

    def prepare(self, task: Recognition) -> Dataset:
        return adapted_without_supervision(task) if task.model.speakers else task.data


class Imported(_AdaptsIfItsModelDoes, StartsFlat, Trains):
    """A model from elsewhere, with this recipe's lexicon. `from: english` and `from: FOLDER:SYSTEM` stand for it."""

    name = "imported"
    revision = 1

    file: Path
    """Its `model.npz`."""
    origin: str = "a model from elsewhere"
    """What the report calls it."""

    def train(self, task: Training) -> Model:
        model = Model.load(self.file)
        self._require_usable(model, task.lexicon)
        spoken = (word for utterance in task.data.utterances for word in utterance.words)
        model = replace(model, extras={}).with_lexicon(Lexicon([])).with_words(spoken, task.lexicon)
        if not model.speakers:
            return model
        adapted = adapt(task.data, model, model.before_adaptation, task.align)
        speakers = {utterance.speaker: transform for utterance, transform in adapted.items(TRANSFORM)}
        return (
            replace(model, speakers=speakers)
            if speakers
            else replace(model.before_adaptation, unadapted=None, speakers={})
        )

    def _require_usable(self, model: Model, lexicon: Lexicon) -> None:
        has_tags = any(unit.tag for unit in model.inventory.units)
        if model.side or has_tags or model.lexicon.multiwords or (model.speakers and not model.unadapted):
            raise AsrkitError(
                f"{self.origin} needs more than its model to recognise: a side stream, classes of rate, multiwords or "
                "another system's transforms. Start from a baseline, such as tri or sat."
            )
        if missing := [phone for phone in lexicon.phones if phone not in model.inventory.phones]:
            raise AsrkitError(
                f"{self.origin} has no phone {', '.join(missing[:8])}. Give this recipe a lexicon with the phones that "
                "it was trained on; for english, that is `language.lexicon: cmudict`."
            )


class MaximumAPosteriori(_AdaptsIfItsModelDoes, Trains):
    """MAP adaptation: each Gaussian moves from the parent's towards the training set, the further the more it sees."""

    name = "map"
    revision = 1

    iterations: int = Field(10, ge=1, le=100)
    """Passes of EM, with a new alignment before every second. The prior stays the parent's model throughout."""
    prior_frames: float = Field(10.0, ge=0)
    """How many frames the parent's parameters are worth."""
    freeze_variances: bool = False
    """Keep the variances as they are."""

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        prior, model, data = task.parent, task.parent, task.data
        for iteration in range(self.iterations):
            if iteration % _REALIGN_EVERY == 0:
                data = with_labels(align(data, model, task.align) if iteration else data, model)
                if model.speakers and iteration:
                    model, data = fmllr_step(model, data)
            adapted = self._updated(model, data, prior.emissions)
            if prior.unadapted:  # for the first pass, and for speakers with too little speech for a transform
                plain = with_features(data.without(TRANSFORM), model.pipeline)
                unadapted = self._updated(model.before_adaptation, plain, prior.unadapted).emissions
                adapted = replace(adapted, unadapted=unadapted)
            model = adapted
        return model

    def _updated(self, model: Model, data: Dataset, prior: Emissions) -> Model:
        statistics = with_prior(data.sum(viterbi_statistics, model), model.emissions, prior, self.prior_frames)
        return update(model, statistics, Rules(least_frames=1, variances=not self.freeze_variances))
