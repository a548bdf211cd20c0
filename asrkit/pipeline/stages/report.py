"""Stage 7, second half: `results.json`, `RESULTS.md`, `report.html` and `tables/`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import yaml

from asrkit import __version__
from asrkit.base.errors import AsrkitError
from asrkit.base.notes import Notes
from asrkit.base.storage import load_json, save_json, write_text
from asrkit.base.tables import write_csv
from asrkit.corpus.labels import to_text
from asrkit.corpus.text import fold, read_transcripts
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of
from asrkit.pipeline.stages import scoring
from asrkit.pipeline.stages.data import corpus, evaluation_sets
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.stages.training import reference, reference_steps, stream_step
from asrkit.pipeline.steps import Step, read_stamp
from asrkit.rate.labels import RateLabels
from asrkit.rate.streams import centres
from asrkit.recipe.recipe import System
from asrkit.report import analysis, tables
from asrkit.report.page import Section, conclusion, render
from asrkit.report.results import Row, Scored, error_rate, fifths, result_rows

_EXAMPLE_S = 8.0  # a longer utterance's words would not fit above its spectrogram


def report_step(exp: Experiment, systems: Sequence[System], has_rates: bool) -> Step:
    natural = evaluation_sets(exp, tempo=False)
    inputs = [scoring.score_step(exp, system) for system in systems]
    for name in ["train", *natural] if has_rates else []:
        inputs += [rate_step(exp, name), *reference_steps(exp, name), stream_step(exp, "state_rate", name)]

    def build(out: Path) -> str:
        labels = {name: _labels(exp, name) for name in natural} if has_rates else {}
        groups = {name: _fifths(own) for name, own in labels.items()}
        scored = [_scored(exp, system) for system in systems]
        rows = result_rows(_with_subsets(exp, scored, groups, out) if exp.settings.sets.fifths else scored)
        for row in (row for row in rows if row["set"].endswith(("_slow", "_fast"))):
            row["hyp"] = f"subsets/{row['system']}/{row['set']}.hyp.txt"
        main = tables.main_set(rows)
        costs = {system.name: _costs(exp, system) for system in systems}
        own = (tables.custom(title, settings, rows) for title, settings in exp.settings.tables.items())
        headline = [*tables.overview(rows), *filter(None, own)]
        sections = [Section("Results", _METHOD, [*headline, tables.details(rows, costs)]), _gains(rows, main)]
        on_main = [each for each in scored if main in each.sets]
        if has_rates:
            sections += _by_rate(exp, on_main, main, labels[main], groups[main])
        sections.append(_methods(exp, systems, on_main, main))
        if has_rates:
            sections.append(_examples(exp, main, labels[main]))

        save_json(out / "results.json", "results", {"results": rows, "costs": costs, "tables": headline})
        every = [table for section in sections for table in section.tables]
        for number, table in enumerate(every, start=1):
            stem = f"{number:02d}_{'_'.join(re.findall(r'[a-z0-9]+', table.title.lower())[:6])}"
            write_csv(out / "tables" / f"{stem}.csv", [table.columns, *table.rows])
            write_text(out / "tables" / f"{stem}.tex", table.to_latex())
        title, summary = f"Results of the {exp.recipe.path.stem} recipe", conclusion(rows)
        parts = [f"# {title}\n", " ".join(summary) + "\n", _METHOD + "\n", *(table.to_markdown() for table in every)]
        write_text(out / "RESULTS.md", "\n".join(parts))
        settings = yaml.safe_dump(exp.recipe.to_json(), sort_keys=False, default_flow_style=None, allow_unicode=True)
        write_text(out / "report.html", render(title, summary, sections, settings, corpus(exp).credit))
        return f"{len(systems)} systems in {exp.path / 'report.html'}"

    recipe = {key: value for key, value in exp.recipe.to_json().items() if key != "cluster"}
    return Step("", 7, build, inputs, {**recipe, "reported": [s.name for s in systems], "asrkit": __version__})


_METHOD = (
    "Weights were chosen on dev and kept for every other set. Sets named tempo hold time-stretched copies, "
    "not naturally slow or fast speech; slow and fast are the outer fifths of the natural speech. Intervals "
    "come from a bootstrap over utterances; Holm p corrects the sign test for the number of comparisons."
)


def _scored(exp: Experiment, system: System) -> Scored:
    record = load_json(exp.path / "score" / system.name / scoring.FILE, "scores")
    facts = {"oracle": system.is_oracle, "unit": record["unit"], **record["size"], **record["weights"]}
    return Scored(system.name, system.settings.control, facts, record["sets"])


def _labels(exp: Experiment, name: str) -> dict[str, RateLabels]:
    return {utterance.id: labels for utterance, labels in exp.dataset(name, f"rate/{name}").items("rates")}


def _fifths(labels: Mapping[str, RateLabels]) -> list[list[str]]:
    rates = {key: float(own.per_second[0]) for key, own in labels.items() if own.per_second[0]}
    return fifths(rates, {key: len(labels[key].words) for key in rates})


def _hypotheses(exp: Experiment, system: str, name: str) -> dict[str, list[str]]:
    return read_transcripts(exp.path / "score" / system / f"{name}.hyp.txt")


def _with_subsets(
    exp: Experiment, scored: Sequence[Scored], groups: Mapping[str, list[list[str]]], out: Path
) -> list[Scored]:
    extended = []
    for system in scored:
        sets = dict(system.sets)
        for name in (name for name in groups if name in system.sets):
            hypotheses, parts = _hypotheses(exp, system.name, name), groups[name]
            for subset, keys in ((f"{name}_slow", parts[0]), (f"{name}_fast", parts[-1])):
                sets[subset] = {key: sets[name][key] for key in sorted(keys) if key in sets[name]}
                text = to_text({key: hypotheses[key] for key in sets[subset]})
                write_text(out / "subsets" / system.name / f"{subset}.hyp.txt", text)
        extended.append(Scored(system.name, system.control, system.facts, sets))
    return extended


def _costs(exp: Experiment, system: System) -> dict[str, float]:
    """The system's own steps, without its ancestors' training or its first pass."""
    name = "test" if "test" in scoring.sets_of(exp, system) else "dev"
    steps = f"models/{system.name}", folder_of(system, name)
    train_s, recognise_s = ((read_stamp(exp.path / step) or {}).get("cpu_s", 0.0) for step in steps)
    hours = sum(utterance.duration_s for utterance in exp.dataset(name).utterances) / 3600
    return {"train_cpu_s": train_s, "recognise_cpu_s_per_hour": round(recognise_s / hours, 1)}


def _gains(rows: Sequence[Row], name: str) -> Section:
    from asrkit.report.figures import changes

    section = Section("Gains against controls", "Dots are changes in error rate; lines are 95% intervals.")
    for each in dict.fromkeys(row["set"] for row in rows if row["set"] == name or f"{name}_tempo" in row["set"]):
        if compared := [row for row in rows if row["set"] == each and "control" in row]:
            section.figures.append((each, changes(sorted(compared, key=lambda row: (row["oracle"], row["change"])))))
    return section


def _by_rate(
    exp: Experiment, scored: Sequence[Scored], name: str, labels: Mapping[str, RateLabels], groups: list[list[str]]
) -> list[Section]:
    section, notes = (
        Section("Errors and speaking rate", "Rates are counted in forced alignments of the reference."),
        Notes(),
    )
    means = [f"{np.mean([labels[key].per_second[0] for key in keys] or [0]):.1f}" for keys in groups]
    lines = [[each.name, *(f"{error_rate(each.sets[name], keys):.1f}" for keys in groups)] for each in scored]
    notes.table(f"Error rate on fifths of {name}, by their phones a second (%)", ["system", *means], lines)
    rates = {each: [own.per_second[0] for own in _labels(exp, each).values()] for each in ("train", name)}
    edges = np.histogram_bin_edges([rate for own in rates.values() for rate in own if rate], 25)
    series = {each: (centres(edges), np.histogram(own, edges)[0] / max(len(own), 1)) for each, own in rates.items()}
    notes.figure("How fast the utterances are", "phones a second", "share of utterances", series)
    section.add(notes)
    section.add(Notes.load(exp.path / "rate/train"))

    counts = Counter(fold(word) for utterance in exp.dataset("train").utterances for word in utterance.words)
    in_words = [each.name for each in scored if each.facts["unit"] != "phone"]
    outcomes = {each: analysis.word_outcomes(labels, _hypotheses(exp, each, name), counts) for each in in_words}
    if not outcomes:
        return [section]
    section.tables.insert(1, analysis.by_rate_class(outcomes, name))
    shown = exp.recipe.rate_system.name if exp.recipe.rate_system.name in outcomes else in_words[0]
    text = f"A decision tree over rate, word frequency and word length, fitted to the errors of {shown} on {name}."
    return [section, Section("What predicts an error", text, listing="\n".join(analysis.error_tree(outcomes[shown])))]


def _methods(exp: Experiment, systems: Sequence[System], scored: Sequence[Scored], name: str) -> Section:
    section, seen = Section("Inside the methods"), []
    for system in systems:
        for folder in (f"models/{system.name}", folder_of(system, name)):
            if (notes := Notes.load(exp.path / folder)) not in seen:
                seen.append(notes)
                section.add(notes, f"{system.name}: ")
    speakers: dict[str, list[str]] = {}
    for utterance in exp.dataset(name).utterances:
        speakers.setdefault(utterance.speaker, []).append(utterance.id)
    table = analysis.by_speaker(scored, name, list(speakers.values()))
    section.tables += [table] if table.rows and len(speakers) > 1 else []
    return section


def _examples(exp: Experiment, name: str, labels: Mapping[str, RateLabels]) -> Section:
    from asrkit.report.figures import utterance as draw

    section, rate = Section("Three utterances", wide=True), exp.settings.features.sample_rate
    data, model = reference(exp, name)
    data = exp.attach(data, f"streams/state_rate/{name}")
    short = [u for u in data.utterances if u.id in labels and u.duration_s < _EXAMPLE_S]
    short = sorted([u for u in short if len(u.words) >= 5] or short, key=lambda u: labels[u.id].per_second[0])
    for kind, utterance in zip(("slow", "typical", "fast"), short[:1] + short[len(short) // 2 :][:1] + short[-1:]):
        shard = next(shard for shard in data.shards if utterance in shard.utterances)
        alignment, edges, side = (shard[c][shard.utterances.index(utterance)] for c in ("alignment", "edges", "side"))
        try:
            samples = utterance.audio.read(rate)
        except AsrkitError:  # the audio has moved since stage 1, which costs only this figure
            continue
        words = alignment.tiers(model.inventory, edges, utterance.words)["words"]
        caption = f"{utterance.id}: {kind}, {labels[utterance.id].per_second[0]:.1f} phones a second"
        section.figures.append((caption, draw(samples, rate, words, centres(edges), side)))
    return section
