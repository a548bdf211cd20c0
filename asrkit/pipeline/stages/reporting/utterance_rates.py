"""Stage 7: one speaking rate for each utterance of a set, by which the report sorts them.

It is counted in the forced alignment. Where there is none it comes from the signal, because the utterances that
cannot be aligned are the hardest, and leaving them out would flatter every quintile.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.storage import load_json, save_json
from asrkit.corpus.utterance import Utterance
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.stages.data import data_step
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.steps import Step
from asrkit.rate.labels import RATES
from asrkit.rate.syllables import articulation_rate

_FILE = "rates.json"
_CALIBRATING = 200  # aligned utterances whose signal is measured too


class UtteranceRates(NamedTuple):
    unit: str
    """What is counted in each second of speech: phones, or syllables if nothing was aligned."""
    per_second: dict[str, float]
    """By id, without the utterances in which no syllable was heard."""
    from_signal: list[str]


@once
def utterance_rates_step(exp: Experiment, name: str, is_aligned: bool) -> Step:
    def build(out: Path) -> str:
        data = exp.dataset(name, f"rate/{name}") if is_aligned else exp.dataset(name)
        aligned = {each.id: float(labels.phone_rate) for each, labels in data.items(RATES) if labels.phone_rate}
        heard = _in_signal(exp, [each for each in data.utterances if each.id not in aligned])
        if aligned and heard:
            both = [each for each in data.utterances if each.id in aligned]
            sample = _in_signal(exp, both[:: len(both) // _CALIBRATING + 1])
            heard = at_the_same_rank(heard, list(sample.values()) or list(heard.values()), list(aligned.values()))
        rates = UtteranceRates("phones" if aligned else "syllables", aligned | heard, sorted(heard))
        save_json(out / _FILE, "rates", rates._asdict())
        return f"{len(aligned)} from alignments, {len(heard)} from the signal"

    inputs = [data_step(exp, name), *([rate_step(exp, name)] if is_aligned else [])]
    return Step(f"utterance_rates/{name}", 7, build, inputs)


def utterance_rates(exp: Experiment, name: str) -> UtteranceRates:
    """Those of all folds together. A fold in which nothing was aligned has another unit, and is left out."""
    stored = [load_json(part.path / "utterance_rates" / name / _FILE, "rates") for part in exp.parts]
    unit = min(each["unit"] for each in stored)
    stored = [each for each in stored if each["unit"] == unit]
    rates = {key: rate for each in stored for key, rate in each["per_second"].items()}
    return UtteranceRates(unit, rates, [key for each in stored for key in each["from_signal"]])


def at_the_same_rank(values: Mapping[str, float], peers: Sequence[float], scale: Sequence[float]) -> dict[str, float]:
    """Each value's rank among `peers`, as the value of that rank in `scale`."""
    ranks = (np.searchsorted(np.sort(peers), list(values.values())) + 0.5) / (len(peers) + 1)
    return dict(zip(values, np.quantile(scale, ranks).tolist()))


def _in_signal(exp: Experiment, utterances: Sequence[Utterance]) -> dict[str, float]:
    rates = exp.executor(articulation_rate, utterances) if utterances else []
    return {utterance.id: rate for utterance, rate in zip(utterances, rates) if rate}
