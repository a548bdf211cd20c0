"""A second model, for the tools that align: it places boundaries more exactly than the recogniser's states do."""

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.corpus.alterations import is_altered
from asrkit.corpus.dataset import Shard
from asrkit.frontend.fine import fine_settings
from asrkit.methods.base import Method, Training
from asrkit.methods.roles import Baseline, Trains
from asrkit.search.boundaries import Phones
from asrkit.training.boundaries import train_boundaries, with_fine_frames


class Boundaries(Method, Trains, Baseline):
    """Adds a model of phone boundaries, which `asrkit textgrid` applies after aligning. Recognition is the parent's."""

    name = "boundaries"
    revision = 1

    iterations: int = Field(1, ge=0, le=100)
    """Times that the training set's boundaries are placed anew."""
    stops: tuple[str, ...] = ("p", "t", "k", "b", "d", "g")
    """The phones with a silent closure, in either case."""

    def train(self, task: Training) -> Model:
        parent, settings = task.parent, fine_settings(task.parent.pipeline.settings)
        aligned = {key: phones for shard in task.data.map(_phones, parent) for key, phones in shard.items()}
        stops = {phone.casefold() for phone in self.stops}
        is_stop = np.array([phone.casefold() in stops for phone in parent.inventory.phones])
        data = with_fine_frames(task.data, aligned, settings)
        return parent.keeping(train_boundaries(data, is_stop, settings, self.iterations))


def _phones(shard: Shard, model: Model) -> dict[str, Phones]:
    rows = zip(shard.utterances, shard["alignment"], shard["edges"])
    return {
        utterance.id: Phones.of(alignment.tiers(model.inventory, edges)["phones"], model.inventory.phones)
        for utterance, alignment, edges in rows
        if alignment and not is_altered(utterance)  # noise and echoes would blur what it learns
    }
