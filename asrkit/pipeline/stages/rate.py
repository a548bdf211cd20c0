"""Stage 3: tables of rate for each utterance and each word, and what they show."""

import itertools
from pathlib import Path

import numpy as np

from asrkit.base.notes import Notes
from asrkit.base.tables import write_csv
from asrkit.corpus.dataset import Dataset
from asrkit.language.lexicon.multiwords import frequent_runs
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.stages.training import reference, reference_steps, stream_step
from asrkit.pipeline.steps import Step
from asrkit.rate.labels import RATES, label_shard, mixed_share, spreads, warn_if_uncounted
from asrkit.rate.relative import Durations

_MULTIWORDS, _LEAST_COUNT = 1000, 5  # for the analysis of spread only


@once
def durations(exp: Experiment) -> Durations:
    data, model = reference(exp, "train")
    return Durations.count(data, model.inventory)


@once
def rate_step(exp: Experiment, name: str) -> Step:
    def build(out: Path) -> str:
        data, model = reference(exp, name)
        data = data.derive(label_shard, model, durations(exp), exp.settings.rate, into=out)
        heading = ["id", "phones_per_s", "syllables_per_s", "morae_per_s"]
        rates = {utterance.id: labels.per_second.round(3).tolist() for utterance, labels in data.items(RATES)}
        write_csv(out / "utterances.csv", [heading, *([key, *values] for key, values in rates.items())])
        words = (
            [utterance.id, word, round(start, 3), round(end, 3), round(rate, 4)]
            for utterance, labels in data.items(RATES)
            for word, (start, end), rate in zip(labels.words.tolist(), labels.times.tolist(), labels.relative.tolist())
        )
        write_csv(out / "words.csv", itertools.chain([["id", "word", "start_s", "end_s", "relative_rate"]], words))
        if name == "train":
            warn_if_uncounted(model, exp.settings.rate)
            _analyse(data).save(out)
        phones, syllables, _ = np.mean(list(rates.values()) or [[0, 0, 0]], axis=0)
        return f"{phones:.1f} phones and {syllables:.1f} syllables a second"

    inputs = [*reference_steps(exp, name), *reference_steps(exp, "train"), stream_step(exp, "state_rate", name)]
    return Step(f"rate/{name}", 3, build, inputs, {"rate": exp.settings.rate})


def _analyse(data: Dataset) -> Notes:
    notes = Notes()
    sentences = (labels.words.tolist() for _, labels in data.items(RATES))
    found = spreads(data, set(frequent_runs(sentences, _MULTIWORDS, _LEAST_COUNT)))
    found = {kind: values for kind, values in found.items() if values}
    edges = np.linspace(0, 0.7, 36)
    series = {kind: (edges[:-1] + 0.01, np.histogram(v, edges)[0] / len(v)) for kind, v in found.items()}
    notes.figure("How much the phones' relative rate varies within a unit", "standard deviation", "share", series)
    rows = [[f"Mean spread within a {kind}", float(np.mean(values))] for kind, values in found.items()]
    mixed = ["Sentences of five words or more with both a slow and a fast word", f"{mixed_share(data):.0%}"]
    notes.table("Rate within training sentences", ["", "value"], [*rows, mixed])
    return notes
