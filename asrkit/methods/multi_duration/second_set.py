"""Two training sets out of one, as POMD needs: the slowest speakers stand for the paper's read speech."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import EDGES
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.methods.baselines.triphones import Tying
from asrkit.rate.lexical import unit_counts, utterance_rate
from asrkit.search.columns import ALIGNMENT
from asrkit.training.reestimation import reestimate


@dataclass(frozen=True)
class Unseen(ModelExtras):
    """The part of the training set that a model was not trained on."""

    prefix = "unseen_"

    utterances: Array


class FirstSet(Tying):
    """Triphones tied and trained anew without a second set. `mp`, `md` and `omd` on them leave it out too."""

    name = "first_set"
    revision = 1

    speakers: tuple[str, ...] = ()
    """The speakers of the second set."""
    share: float = Field(0.5, gt=0, lt=1)
    """If none are named: this share of the speakers, the slowest. With one speaker, of the utterances."""

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        second = {utterance.id for utterance in _second_set(task, self.speakers, self.share)}
        first = [utterance for utterance in task.data.utterances if utterance.id not in second]
        if not first:
            raise AsrkitError("The second set is the whole training set; name fewer `speakers`, or lower `share`.")
        data = task.data.only(first)
        model, _ = self.grown(task, self.tied(data, task.parent, task.parent.dictionary), data)
        return model.with_extras(Unseen(np.array(sorted(second))))


class SlowSpeakers(Reestimation):
    """The parent trained further on a second set: the one that `first_set` left out, or else the slowest speakers."""

    name = "second_set"
    revision = 2

    speakers: tuple[str, ...] = ()
    """The speakers of the second set."""
    share: float = Field(0.5, gt=0, le=1)
    """If none are named or left out: this share of the speakers, the slowest. With one speaker, of the utterances."""
    iterations: int = Field(4, ge=1, le=1000)
    """Passes of EM."""

    def train(self, task: Training) -> Model:
        unseen = _unseen(task.parent)
        if unseen and not self.speakers:
            chosen = [utterance for utterance in task.data.utterances if utterance.id in unseen]
        else:
            chosen = _second_set(task, self.speakers, self.share)
        return reestimate(task.parent, task.data.only(chosen), self.schedule(task, {"prior_frames": 10.0}))[0]


def first_set(data: Dataset, model: Model) -> Dataset:
    """`data` without the second set, if `model` was trained without one."""
    unseen = _unseen(model)
    return data.only(u for u in data.utterances if u.id not in unseen) if unseen else data


def _unseen(model: Model) -> set[str]:
    is_marked = any(key.startswith(Unseen.prefix) for key in model.extras)
    return set(model.extras_of(Unseen).utterances.tolist()) if is_marked else set()


def _second_set(task: Training, speakers: tuple[str, ...], share: float) -> list[Utterance]:
    wanted = set(speakers or _slowest(task, share))
    chosen = [u for u in task.data.utterances if u.speaker in wanted or u.id in wanted]
    if not chosen:
        raise AsrkitError(f"None of the speakers {', '.join(speakers)} is in the training set; check them.")
    return chosen


def _slowest(task: Training, share: float) -> list[str]:
    """Speakers; or utterances, if there is only one speaker."""
    inventory = task.parent.inventory
    counts = unit_counts(inventory)
    several = len({utterance.speaker for utterance in task.data.utterances}) > 1
    rates: dict[str, list[float]] = {}
    for shard in task.data.shards:
        for utterance, alignment, edges in zip(shard.utterances, shard[ALIGNMENT], shard[EDGES]):
            rate = utterance_rate(alignment, inventory, edges, counts) if alignment else 0
            if rate:
                rates.setdefault(utterance.speaker if several else utterance.id, []).append(rate)
    slow_to_fast = sorted(rates, key=lambda key: float(np.mean(rates[key])))
    return slow_to_fast[: max(round(share * len(rates)), 1)]
