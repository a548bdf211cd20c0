"""Stage 7, second half: `results.json`, `RESULTS.md`, `report.html` and `tables/`."""

import functools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import yaml

from asrkit import __version__
from asrkit.base.notes import Notes
from asrkit.base.storage import load_json, save_json, write_text
from asrkit.base.tables import write_csv
from asrkit.corpus.labels import to_text
from asrkit.corpus.text import fold, read_transcripts
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of
from asrkit.pipeline.stages import scoring
from asrkit.pipeline.stages.data import corpus, evaluation_sets
from asrkit.pipeline.stages.examples import listening_section, spectrogram_section
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.stages.training import reference_steps, stream_step
from asrkit.pipeline.stages.utterance_rates import utterance_rates, utterance_rates_step
from asrkit.pipeline.steps import Step, read_stamp
from asrkit.rate.labels import RateLabels
from asrkit.recipe.recipe import System
from asrkit.recipe.repeats import repeat_name
from asrkit.report import analysis, tables
from asrkit.report.by_rate import errors_by_fifth, rate_histogram
from asrkit.report.page import Section, conclusion, primary_rows, render, to_markdown
from asrkit.report.results import Row, Scored, fifths, result_rows
from asrkit.scoring.rules import Rules


def report_step(exp: Experiment, systems: Sequence[System], has_rates: bool) -> Step:
    inputs = [scoring.score_step(exp, system) for system in systems]
    if has_rates:
        for name in ["train", *evaluation_sets(exp, tempo=False)]:
            inputs += [rate_step(exp, name), *reference_steps(exp, name), stream_step(exp, "state_rate", name)]
    inputs += [utterance_rates_step(exp, name, has_rates) for name in _rated_sets(exp, has_rates)]
    recipe = {key: value for key, value in exp.recipe.to_json().items() if key != "cluster"}
    settings = {**recipe, "reported": [system.name for system in systems], "asrkit": __version__}
    return Step("", 7, functools.partial(_build, exp, systems, has_rates), inputs, settings)


def _rated_sets(exp: Experiment, has_rates: bool) -> list[str]:
    return evaluation_sets(exp, tempo=False) if has_rates or exp.settings.sets.fifths else []


def _build(exp: Experiment, systems: Sequence[System], has_rates: bool, out: Path) -> str:
    labels = {name: _labels(exp, name) for name in evaluation_sets(exp, tempo=False) if has_rates}
    groups = {name: _fifths(exp, name) for name in _rated_sets(exp, has_rates)}
    scored = [_scored(exp, system) for system in systems]
    rows = _rows(exp, scored, groups, out)
    costs = {system.name: _costs(exp, system) for system in systems}
    own_tables = (tables.custom(title, settings, rows) for title, settings in exp.settings.tables.items())
    headline = [*tables.overview(rows), *filter(None, own_tables)]
    save_json(out / "results.json", "results", {"results": rows, "costs": costs, "tables": headline})

    main = tables.main_set(rows)
    on_main = [each for each in scored if main in each.sets]
    results = Section("Results", _METHOD, [*headline, tables.details(rows, costs)])
    sections = [_answers(rows), results, _gains(rows, main), listening_section(exp, rows, on_main, groups.get(main))]
    if has_rates:
        sections += _by_rate(exp, on_main, main, labels[main], groups[main])
    sections.append(_methods(exp, systems, on_main, main))
    if has_rates:
        sections.append(spectrogram_section(exp, main, labels[main]))
    _write(exp, conclusion(rows), sections, out)
    return f"{len(systems)} systems in {exp.path / 'report.html'}"


def _rows(exp: Experiment, scored: Sequence[Scored], groups: Mapping[str, list[list[str]]], out: Path) -> list[Row]:
    speakers = {u.id: u.speaker for name in evaluation_sets(exp, tempo=False) for u in exp.dataset(name).utterances}
    if exp.settings.sets.fifths:
        scored = _with_subsets(exp, scored, groups, out)
    rows = result_rows(scored, speakers, [system.name for system in exp.recipe.primary])
    for row in rows:
        if row["set"].endswith(("_slow", "_fast")):
            row["hyp"] = f"subsets/{row['system']}/{row['set']}.hyp.txt"
    return rows


def _write(exp: Experiment, summary: Sequence[str], sections: Sequence[Section], out: Path) -> None:
    """Each table as CSV and LaTeX, all of them in Markdown, and the page."""
    all_tables = [table for section in sections for table in section.tables]
    for number, table in enumerate(all_tables, start=1):
        first_words = re.findall(r"[a-z0-9]+", table.title.lower())[:6]
        stem = f"{number:02d}_{'_'.join(first_words)}"
        write_csv(out / "tables" / f"{stem}.csv", [table.columns, *table.rows])
        write_text(out / "tables" / f"{stem}.tex", table.to_latex())
    title = f"Results of the {exp.recipe.path.stem} recipe"
    write_text(out / "RESULTS.md", to_markdown(title, summary, _METHOD, all_tables))
    settings = yaml.safe_dump(exp.recipe.to_json(), sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_text(out / "report.html", render(title, summary, sections, settings, corpus(exp).credit))


_METHOD = (
    "An HMM system's weights were chosen on dev and kept for all sets. Sets named tempo hold time-stretched copies, "
    "not naturally slow or fast speech; slow and fast are the outer fifths of the natural speech. Intervals "
    "come from a bootstrap, and p from a paired permutation test: over speakers where a set has twenty, else over "
    "utterances. With repeats, both include the spread between trainings. Holm p is corrected for the number of "
    "primary comparisons on a set, or of all if the recipe names none."
)


def _scored(exp: Experiment, system: System) -> Scored:
    record = load_json(exp.path / "score" / system.name / scoring.FILE, "scores")
    facts = {"oracle": system.is_oracle, "unit": record["unit"], **record["size"], **record["weights"]}
    repeats = [repeat_name(system.name, repeat) for repeat in range(2, exp.recipe.repeats_of(system) + 1)]
    return Scored(system.name, system.settings.control, facts, record["sets"], repeats)


def _labels(exp: Experiment, name: str) -> dict[str, RateLabels]:
    return {utterance.id: labels for utterance, labels in exp.dataset(name, f"rate/{name}").items("rates")}


def _fifths(exp: Experiment, name: str) -> list[list[str]]:
    words = {utterance.id: len(utterance.words) for utterance in exp.dataset(name).utterances}
    return fifths(utterance_rates(exp, name).per_second, words)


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
        extended.append(replace(system, sets=sets))
    return extended


def _costs(exp: Experiment, system: System) -> dict[str, float]:
    """The system's own steps, without its ancestors' training or its first pass."""
    name = "test" if "test" in scoring.sets_of(exp, system) else "dev"
    steps = f"models/{system.name}", folder_of(system, name)
    train_s, recognise_s = ((read_stamp(exp.path / step) or {}).get("cpu_s", 0.0) for step in steps)
    hours = sum(utterance.duration_s for utterance in exp.dataset(name).utterances) / 3600
    return {"train_cpu_s": train_s, "recognise_cpu_s_per_hour": round(recognise_s / hours, 1)}


def _answers(rows: Sequence[Row]) -> Section:
    from asrkit.report.figures import changes

    section = Section("The primary comparisons")
    labelled = [{**row, "system": f"{row['system']} on {row['set']}"} for row in primary_rows(rows)]
    if labelled:
        section.figures.append(("Change against the control, with a 95% interval", changes(labelled)))
    return section


def _gains(rows: Sequence[Row], name: str) -> Section:
    from asrkit.report.figures import changes

    section = Section("Gains against controls", "Dots are changes in error rate; lines are 95% intervals.")
    for each in dict.fromkeys(row["set"] for row in rows if row["set"] == name or f"{name}_tempo" in row["set"]):
        compared = [row for row in rows if row["set"] == each and "control" in row]
        if compared:
            section.figures.append((each, changes(sorted(compared, key=lambda row: (row["oracle"], row["change"])))))
    return section


def _by_rate(
    exp: Experiment, scored: Sequence[Scored], name: str, labels: Mapping[str, RateLabels], groups: list[list[str]]
) -> list[Section]:
    section = Section("Errors and speaking rate", "Rates are counted in forced alignments of the reference.")
    rates = utterance_rates(exp, name).per_second
    in_training = [own.phone_rate for own in _labels(exp, "train").values()]
    section.add(errors_by_fifth(scored, name, rates, groups, "phones"))
    section.add(rate_histogram({"train": in_training, name: list(rates.values())}, "phones"))
    section.add(Notes.load(exp.path / "rate/train"))

    counts = Counter(fold(word) for utterance in exp.dataset("train").utterances for word in utterance.words)
    in_words = [each.name for each in scored if each.facts["unit"] != "phone"]
    rules = Rules.named(exp.settings.score.rules)
    outcomes = {each: analysis.word_outcomes(labels, _hypotheses(exp, each, name), counts, rules) for each in in_words}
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
            notes = Notes.load(exp.path / folder)
            if notes not in seen:
                seen.append(notes)
                section.add(notes, f"{system.name}: ")
    speakers: dict[str, list[str]] = {}
    for utterance in exp.dataset(name).utterances:
        speakers.setdefault(utterance.speaker, []).append(utterance.id)
    table = analysis.by_speaker(scored, name, list(speakers.values()))
    if table.rows and len(speakers) > 1:
        section.tables.append(table)
    return section
