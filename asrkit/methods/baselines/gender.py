"""Gender-dependent models: Gaussians for each group of speakers, chosen by likelihood in recognition.

The stored model holds every group's Gaussians in each codebook, so by itself it suits any speaker.
"""

import functools
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import Field

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, owners
from asrkit.base.errors import AsrkitError
from asrkit.base.notes import Notes
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.corpus.text import read_table
from asrkit.frontend.extraction import with_features
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.methods.baselines.speaker_groups import two_groups
from asrkit.methods.baselines.voices import likeliest
from asrkit.methods.roles import Baseline, Decodes
from asrkit.search.decoding.passes import lattices, summarise
from asrkit.search.decoding.recogniser import Recogniser
from asrkit.training.reestimation import reestimate

logger = logging.getLogger(__name__)
_BLOCK = 1024  # frames whose scores for every state are held at once


@dataclass(frozen=True)
class Groups(ModelExtras):
    names: Array
    of_gaussians: Array
    """(gaussians,) the group that each belongs to."""


class Gender(Reestimation, Baseline, Decodes):
    """The parent trained further on each group of speakers. Recognition gives a speaker the likeliest group's."""

    name = "gender"
    revision = 2

    labels: Path | None = None
    """Lines of a training speaker and a label, like Kaldi's spk2gender. If unset, two groups are found by voice."""
    iterations: int = Field(8, ge=1, le=1000)
    """Passes of EM on each group."""
    prior_frames: float = Field(50.0, ge=0)
    """Frames' worth of trust that each pass has in the parameters before it."""

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        group_of = _read_labels(self.labels, task.data) if self.labels else two_groups(task.data, task.parent)
        names = sorted(set(group_of.values()))
        if len(names) == 1:
            logger.warning("The training speakers form one group, so the method gender only trains further.")
        _note(task.notes, "Training speakers" + ("" if self.labels else ", in model-labelled groups"), group_of)
        schedule = self.schedule(task, {"prior_frames": self.prior_frames, "transitions": False})
        parts = []
        for name in names:
            own = task.data.only(u for u in task.data.utterances if group_of[u.speaker] == name)
            parts.append(reestimate(task.parent, own, schedule)[0].emissions)
        emissions, of_gaussians = _pooled(parts)
        model = replace(task.parent, emissions=emissions, unadapted=None)
        return model.with_extras(Groups(np.array(names), of_gaussians))

    def decode(self, data: Dataset, recogniser: Recogniser, notes: Notes) -> Dataset:
        model = recogniser.model
        group_of = chosen_groups(model, data)
        _note(notes, "The group that each speaker was given", group_of)
        recognisers = {name: recogniser.varied(own, recogniser.settings) for name, own in group_models(model).items()}
        return data.derive(_decode, recognisers, group_of)


def group_models(model: Model) -> dict[str, Model]:
    groups, pooled = model.extras_of(Groups), model.emissions
    models = {}
    for group, name in enumerate(groups.names.tolist()):
        is_own = groups.of_gaussians == group
        sizes = np.bincount(owners(pooled.sizes)[is_own])
        weights = len(groups.names) * pooled.weights[:, is_own[pooled.weight_gaussians]]
        emissions = Emissions(pooled.means[is_own], pooled.variances[is_own], sizes, pooled.codebooks, weights)
        models[name] = replace(model, emissions=emissions)
    return models


def chosen_groups(model: Model, data: Dataset) -> dict[str, str]:
    """For each speaker, the group whose states explain the speech best, with any state allowed at any frame."""
    models = group_models(model)
    scores = functools.partial(_best_state_scores, [own.emissions for own in models.values()])
    chosen = likeliest(with_features(data, model.pipeline), scores)
    return {speaker: list(models)[at] for speaker, at in chosen.items()}


def _best_state_scores(groups: Sequence[Emissions], x: Array) -> Array:
    totals = np.zeros(len(groups))
    for start in range(0, len(x), _BLOCK):
        totals += [emissions.scores(x[start : start + _BLOCK]).max(axis=1).sum() for emissions in groups]
    return totals


def _pooled(parts: Sequence[Emissions]) -> tuple[Emissions, Array]:
    """An even mixture of the parts, and the part that each of its Gaussians comes from."""
    gaussians = np.argsort(np.concatenate([owners(part.sizes) for part in parts]), kind="stable")
    weights = np.argsort(np.concatenate([part.weight_pdfs for part in parts]), kind="stable")
    emissions = Emissions(
        np.concatenate([part.means for part in parts])[gaussians],
        np.concatenate([part.variances for part in parts])[gaussians],
        np.sum([part.sizes for part in parts], axis=0),
        parts[0].codebooks,
        np.concatenate([part.weights for part in parts], axis=1)[:, weights] / len(parts),
    )
    return emissions, owners([len(part.means) for part in parts])[gaussians]


def _decode(shard: Shard, recognisers: Mapping[str, Recogniser], group_of: Mapping[str, str]) -> Columns:
    groups = [group_of[utterance.speaker] for utterance in shard.utterances]
    found = {}
    for name in set(groups):
        own = replace(shard, wanted=[group == name for group in groups])
        found.update({at: lattice for at, lattice in enumerate(lattices(own, recognisers[name])) if lattice})
    return summarise([found[at] for at in range(len(groups))], recognisers[groups[0]].settings)


def _read_labels(path: Path, data: Dataset) -> dict[str, str]:
    labels = read_table(path)
    speakers = sorted({utterance.speaker for utterance in data.utterances})
    missing = [speaker for speaker in speakers if not labels.get(speaker)]
    if missing:
        raise AsrkitError(
            f"{path} has no label for {len(missing)} of the {len(speakers)} training speakers, such as {missing[0]}. "
            f"Add lines like `{missing[0]} f`, or remove `labels` to have two groups found by voice."
        )
    return {speaker: labels[speaker].casefold() for speaker in speakers}


def _note(notes: Notes, title: str, group_of: Mapping[str, str]) -> None:
    notes.table(title, ["group", "speakers"], [list(row) for row in sorted(Counter(group_of.values()).items())])
