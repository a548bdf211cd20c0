"""The last step of aligning with a model of the method `boundaries`: the same words and phones, at better times."""

from collections.abc import Sequence

from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.labels import Interval
from asrkit.search.boundaries import PLACING, BoundaryModel, Phones, Placing
from asrkit.tools.heard import Heard


def with_exact_times(
    outcomes: Sequence[Heard | str], data: Dataset, model: Model, placing: Placing = PLACING
) -> list[Heard | str]:
    """`outcomes` are for `data`, which has fine frames. They stay as they are if the model keeps no boundaries."""
    rows, names = list(zip(data.utterances, outcomes)), model.inventory.phones
    heard = [(utterance, each) for utterance, each in rows if isinstance(each, Heard) and each.phones]
    if not heard or not BoundaryModel.is_among(model.extras):
        return list(outcomes)
    from asrkit.training.boundaries import place_boundaries

    aligned = {utterance.id: Phones.of(each.phones, names, utterance.audio.start_s) for utterance, each in heard}
    placed = place_boundaries(data, aligned, model, placing)
    moved = {u.id: _moved(each, placed[u.id], names, u.audio.start_s) for u, each in heard}
    return [moved.get(utterance.id, outcome) for utterance, outcome in rows]


def _moved(heard: Heard, placed: Phones, names: Sequence[str], start_s: float) -> Heard:
    """Every interval of `heard` starts and ends with some phone, and goes on doing so."""
    times, labels = (placed.times + start_s).tolist(), [names[phone] for phone in placed.ids]
    phones = [Interval(start, end, label) for start, end, label in zip(times, times[1:], labels) if end > start]
    added = int(labels[0] != heard.phones[0].label)  # a pause at the start
    new_time = dict(zip([heard.phones[0].start_s, *(phone.end_s for phone in heard.phones)], times[added:]))

    def shifted(intervals: Sequence[Interval]) -> list[Interval]:
        return [each._replace(start_s=new_time[each.start_s], end_s=new_time[each.end_s]) for each in intervals]

    return heard._replace(words=shifted(heard.words), phones=phones, other_speech=shifted(heard.other_speech))
