"""The single utterances that the report shows and plays."""

from collections.abc import Mapping, Sequence

from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import EDGES, SIDE
from asrkit.corpus.text import read_transcripts
from asrkit.corpus.utterance import Utterance
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.stages.training import reference
from asrkit.rate.labels import RateLabels
from asrkit.rate.streams import centres
from asrkit.report import listening, tables
from asrkit.report.page import Section
from asrkit.report.plot import Plot
from asrkit.report.scored import Row, Scored
from asrkit.scoring.rules import Rules
from asrkit.search.columns import ALIGNMENT

_EXAMPLE_S = 8.0  # a longer utterance's words would not fit above its spectrogram


def listening_section(
    exp: Experiment, rows: Sequence[Row], scored: Sequence[Scored], quintiles: Sequence[Sequence[str]] | None
) -> Section:
    """The worst slow and fast utterances of a control, with what it heard and what its system did."""
    section = Section("Listen to the errors", "Wrong words are marked, and _ stands for one that was missed.")
    main, by_name = tables.main_set(rows), {each.name: each for each in scored}
    in_words = [row for row in rows if row["set"] == main and row["unit"] != "phone" and not row["oracle"]]
    if not in_words:
        return section
    shown = min(in_words, key=lambda row: (not row.get("primary"), row["wer"]))
    systems = [name for name in (shown.get("control"), shown["system"]) if name]
    choices = (
        [(main, "among the slowest quintile", quintiles[0]), (main, "among the fastest quintile", quintiles[-1])]
        if quintiles
        else []
    )
    for name, counts in by_name[shown["system"]].sets.items():
        if name.startswith(f"{main}_tempo") and name in by_name[systems[0]].sets:
            choices.append((name, f"time-stretched to tempo {name.rpartition('tempo')[2]}", list(counts)))

    sample_rate, rules = exp.settings.features.sample_rate, Rules.named(exp.settings.score.rules)
    for name, kind, keys in choices:
        heard = {system: read_transcripts(exp.path / "score" / system / f"{name}.hyp.txt") for system in systems}
        candidates = [utterance for utterance in exp.utterances(name) if utterance.id in keys]
        for utterance in listening.worst(candidates, by_name[systems[0]].sets[name]):
            words = {system: own.get(utterance.id, []) for system, own in heard.items()}
            clip = listening.clip(f"{utterance.id}, {kind}", utterance, words, sample_rate, rules)
            if clip:
                section.clips.append(clip)
    return section


def spectrogram_section(exp: Experiment, name: str, labels: Mapping[str, RateLabels]) -> Section:
    from asrkit.report.figures import spectrogram

    section, rate = Section("Three utterances", wide=True), exp.settings.features.sample_rate
    data, model = reference(exp, name)
    data = exp.attach(data, f"streams/state_rate/{name}")
    for kind, utterance in _slow_typical_and_fast(data.utterances, labels).items():
        shard = next(shard for shard in data.shards if utterance in shard.utterances)
        at = shard.utterances.index(utterance)
        alignment, edges, side = shard[ALIGNMENT][at], shard[EDGES][at], shard[SIDE][at]
        assert alignment, "it has rate labels"
        try:
            samples = utterance.audio.read(rate)
        except AsrkitError:  # the audio has moved since stage 1, which costs only this figure
            continue
        words = alignment.tiers(model.inventory, edges, utterance.words)["words"]
        caption = f"A {kind} utterance, at {labels[utterance.id].phone_rate:.1f} phones a second: {utterance.id}"
        section.plots.append(Plot.of(caption, spectrogram(samples, rate, words, centres(edges), side), "jpeg"))
    return section


def _slow_typical_and_fast(utterances: Sequence[Utterance], labels: Mapping[str, RateLabels]) -> dict[str, Utterance]:
    short = [each for each in utterances if each.id in labels and each.duration_s < _EXAMPLE_S]
    sentences = [each for each in short if len(each.words) >= 5] or short
    if not sentences:
        return {}
    by_rate = sorted(sentences, key=lambda each: labels[each.id].phone_rate)
    return {"slow": by_rate[0], "typical": by_rate[len(by_rate) // 2], "fast": by_rate[-1]}
