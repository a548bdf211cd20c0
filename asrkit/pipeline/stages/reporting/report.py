"""Stage 7, second half: `results.json`, `RESULTS.md`, `report.html`, `tables/` and `figures/`."""

import contextlib
import functools
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from asrkit import __version__
from asrkit.base.notes import Notes
from asrkit.base.storage import load_json, save_json, write_text
from asrkit.corpus.labels import to_text
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of
from asrkit.pipeline.stages.corpora import corpus
from asrkit.pipeline.stages.data import evaluation_sets
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.stages.reporting import scoring
from asrkit.pipeline.stages.reporting.examples import listening_section, spectrogram_section
from asrkit.pipeline.stages.reporting.pooling import built_in_folds, pooled_score_step
from asrkit.pipeline.stages.reporting.rate_study import (
    hypotheses_of,
    labels_of,
    quintiles_of,
    rate_sections,
    rate_study,
)
from asrkit.pipeline.stages.reporting.utterance_rates import utterance_rates_step
from asrkit.pipeline.stages.training import reference_steps, stream_step
from asrkit.pipeline.steps import Step, read_stamp
from asrkit.pipeline.sweeps import built_points, sweep_result
from asrkit.recipe.recipe import System
from asrkit.report import tables
from asrkit.report.comparisons import Comparisons
from asrkit.report.conclusions import conclusion, primary_rows
from asrkit.report.page import Section
from asrkit.report.plot import Plot
from asrkit.report.rate import words
from asrkit.report.results import rows_of
from asrkit.report.scored import Row, Scored
from asrkit.report.writing import Report
from asrkit.scoring.cross_validation import ErrorGrid

GROUPS = "groups.json"
_METHOD = (
    "Error rates are at the weights that dev chose. A change against a control is not their difference: for that, each "
    "speaker is scored at weights that the other speakers chose, for each system on its own. Its interval and p come "
    "from a bootstrap that repeats this choice, over speakers where a set has twenty and else over utterances; with "
    "repeats, they include the luck of training. Holm p is corrected for the number of primary comparisons on a set, "
    "or of all if the recipe names none. Sets named tempo hold time-stretched copies, not naturally slow or fast "
    "speech; slow and fast are the outer quintiles of the natural speech."
)
_FOLDS = (
    "The corpus was divided into {folds} folds. Test is all of it: each utterance was recognised once, by models and "
    "an LM that were trained on other folds. Sizes and weights are the median over the folds. "
)


def rates_of_utterances(exp: Experiment, has_rates: bool) -> list[Step]:
    return [utterance_rates_step(exp, name, has_rates) for name in evaluation_sets(exp, tempo=False)]


def report_step(exp: Experiment, systems: Sequence[System], has_rates: bool, sweeps: Sequence[str] = ()) -> Step:
    recipe = {key: value for key, value in exp.recipe.to_json().items() if key != "cluster"}
    settings = {**recipe, "reported": [system.name for system in systems], "asrkit": __version__}
    settings["the sweeps' results"] = {name: built_points(exp, name) for name in sweeps}
    if groups := corpus(exp).groups:
        settings["the reader's groups"] = hashlib.sha256(repr(sorted(groups.items())).encode()).hexdigest()[:16]
    if exp.folds:
        inputs = [pooled_score_step(exp, system) for system in systems]
        settings["folds"] = built_in_folds(exp, (step.name for step in _rate_steps(exp.folds[0], has_rates)))
    else:
        inputs = [*(scoring.score_step(exp, system) for system in systems), *_rate_steps(exp, has_rates)]
    return Step("", 7, functools.partial(_build, exp, systems, has_rates, sweeps), inputs, settings)


def _rate_steps(exp: Experiment, has_rates: bool) -> list[Step]:
    steps = rates_of_utterances(exp, has_rates)
    for name in ["train", *evaluation_sets(exp, tempo=False)] if has_rates else []:
        steps += [rate_step(exp, name), *reference_steps(exp, name), stream_step(exp, "state_rate", name)]
    return steps


def _build(exp: Experiment, systems: Sequence[System], has_rates: bool, sweeps: Sequence[str], out: Path) -> str:
    quintiles = {name: quintiles_of(exp, name) for name in evaluation_sets(exp, tempo=False)}
    comparisons = comparisons_of(exp, systems, quintiles if exp.settings.sets.fifths else {}, corpus(exp).groups)
    rows = rows_of(comparisons, [system.name for system in exp.recipe.primary])
    _write_subsets(exp, comparisons, rows, out)
    if corpus(exp).groups:  # for `asrkit compare`, which does not read the corpus
        save_json(out / GROUPS, "scores", {"groups": corpus(exp).groups})
    costs = {system.name: _costs(exp, system) for system in systems}
    own_tables = (tables.custom(title, settings, rows) for title, settings in exp.settings.tables.items())
    swept = [sweep_result(exp, name) for name in sweeps]
    headline = [*tables.overview(rows), *filter(None, own_tables), *(each.table() for each in swept)]

    main, first_trainings = tables.main_set(rows), [each for each in systems if not exp.recipe.repeated(each)]
    on_main = [own for each in first_trainings if main in (own := comparisons.systems[each.name]).sets]
    study = rate_study(exp, comparisons, on_main, main, quintiles[main], has_rates)
    by_rate = study.to_json() if study else None
    results = {"results": rows, "costs": costs, "tables": headline, "by_rate": by_rate}
    save_json(out / "results.json", "results", results | {"sweeps": {each.name: each.to_json() for each in swept}})

    method = _FOLDS.format(folds=len(exp.folds)) + _METHOD if exp.folds else _METHOD
    sections = [
        _answers(rows),
        Section("Results", method, [*headline, tables.details(rows, costs)]),
        *(each.section() for each in swept),
        *(rate_sections(exp, study, on_main, has_rates) if study else []),
        _gains(rows, main),
        listening_section(exp, rows, on_main, quintiles[main]),
        _methods(exp, first_trainings, on_main, main),
    ]
    if has_rates:
        sections.append(spectrogram_section(exp.parts[0], main, labels_of(exp.parts[0], main)))
    title = f"Results of the {exp.recipe.path.stem} recipe"
    report = Report(title, conclusion(rows), method, sections, exp.recipe.to_json(), corpus(exp).credit)
    report.write(lambda name: contextlib.nullcontext(out / name))
    return f"{len(systems)} systems in {exp.path / 'report.html'}"


def comparisons_of(
    exp: Experiment,
    systems: Sequence[System],
    quintiles: Mapping[str, list[list[str]]],
    groups: Mapping[str, str] | None = None,
) -> Comparisons:
    """The outer quintiles of the sets in `quintiles` become sets of their own. `groups` stand in for speakers."""

    def speakers(name: str) -> dict[str, str]:
        return {each.id: (groups or {}).get(each.id, each.speaker) for each in exp.utterances(name)}

    scored = [_with_subsets(scored_system(exp, system), quintiles) for system in systems]
    return Comparisons(scored, speakers, dev_is_in_test=bool(exp.folds))


def scored_system(exp: Experiment, system: System) -> Scored:
    folder, recipe = exp.path / "score" / system.name, exp.recipe
    record = load_json(folder / scoring.FILE, "scores")
    facts = {"oracle": system.is_oracle, "unit": record["unit"], **record["size"], **record["weights"]}
    facts |= {"starts_from": system.origin, "repeat_of": recipe.repeated(system)}
    pairs = recipe.later_pairs(system)
    return Scored(
        system.name,
        system.settings.control,
        facts,
        record["sets"],
        repeats=[own for own, _ in pairs],
        control_repeats=[control for _, control in pairs],
        is_seeded=recipe.is_seeded(system),
        grid=functools.partial(ErrorGrid.load, folder / scoring.GRID) if system.results else None,
    )


def _with_subsets(system: Scored, quintiles: Mapping[str, list[list[str]]]) -> Scored:
    sets = dict(system.sets)
    for name, parts in quintiles.items():
        if name in system.sets and parts:
            for subset, keys in ((f"{name}_slow", parts[0]), (f"{name}_fast", parts[-1])):
                sets[subset] = {key: sets[name][key] for key in sorted(keys) if key in sets[name]}
    return replace(system, sets=sets)


def _write_subsets(exp: Experiment, comparisons: Comparisons, rows: Sequence[Row], out: Path) -> None:
    for row in (row for row in rows if row["set"].endswith(("_slow", "_fast"))):
        system, subset = row["system"], row["set"]
        hypotheses = hypotheses_of(exp, system, subset.rpartition("_")[0])
        row["hyp"] = f"subsets/{system}/{subset}.hyp.txt"
        write_text(
            out / row["hyp"], to_text({key: hypotheses[key] for key in comparisons.systems[system].sets[subset]})
        )


def _costs(exp: Experiment, system: System) -> dict[str, float]:
    """The system's own steps, without its ancestors' training or its first pass; in all folds together."""
    name = "test" if "test" in scoring.sets_of(exp, system) else "dev"
    train_s, recognise_s = (
        sum((read_stamp(part.path / step) or {}).get("cpu_s", 0.0) for part in exp.parts)
        for step in (f"models/{system.name}", folder_of(system, name))
    )
    hours = sum(utterance.duration_s for utterance in exp.utterances(name)) / 3600
    return {"train_cpu_s": round(train_s, 2), "recognise_cpu_s_per_hour": round(recognise_s / hours, 1)}


def _answers(rows: Sequence[Row]) -> Section:
    from asrkit.report.figures import forest

    section = Section("The primary comparisons")
    labelled = [{**row, "system": f"{row['system']} on {row['set']}"} for row in primary_rows(rows)]
    if labelled:
        section.plots.append(Plot.of("Change against the control, with a 95% interval", forest(labelled)))
    return section


def _gains(rows: Sequence[Row], name: str) -> Section:
    from asrkit.report.figures import forest

    section = Section(
        "Gains against controls", "Dots are changes in error rate, so left is better; lines are 95% intervals."
    )
    for each in dict.fromkeys(row["set"] for row in rows if row["set"] == name or f"{name}_tempo" in row["set"]):
        compared = [row for row in rows if row["set"] == each and "control" in row and not row["repeat_of"]]
        if compared:
            figure = forest(sorted(compared, key=lambda row: (row["oracle"], row["change"])))
            section.plots.append(Plot.of(f"Changes on {each}", figure))
    return section


def _methods(exp: Experiment, systems: Sequence[System], scored: Sequence[Scored], name: str) -> Section:
    section, seen = Section("Inside the methods", "A method's own notes are those of fold 1." if exp.folds else ""), []
    for system in systems:
        for folder in (f"models/{system.name}", folder_of(system, name)):
            notes = Notes.load(exp.parts[0].path / folder)
            if notes not in seen:
                seen.append(notes)
                section.add(notes, f"{system.name}: ")
    speakers: dict[str, list[str]] = {}
    for utterance in exp.utterances(name):
        speakers.setdefault(utterance.speaker, []).append(utterance.id)
    table = words.by_speaker(scored, name, list(speakers.values()))
    if table.rows and len(speakers) > 1:
        section.tables.append(table)
    return section
