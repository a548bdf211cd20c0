"""The folder that `asrkit analyse` writes."""

from pathlib import Path
from typing import TYPE_CHECKING

from asrkit.base.storage import save_json, write_text
from asrkit.base.tables import write_csv
from asrkit.corpus.labels import file_name, to_text
from asrkit.corpus.outputs.guard import OutputFolder
from asrkit.report.comparisons import ALL
from asrkit.report.page import Section
from asrkit.report.plot import Plot
from asrkit.report.rate.quintiles import rate_histogram
from asrkit.report.writing import Report
from asrkit.scoring.rows import ScoreRow
from asrkit.tools.analysis.results import Analysis, speech_of

if TYPE_CHECKING:
    from asrkit.tools.experiments.plain_and_adapted import Heard, PlainAndAdapted

_TITLE = "Errors by speaking rate"
_TABLES = (
    "errors", "errors_by_fifth", "errors_by_word_rate", "paired_tests", "errors_at_tempos",
    "errors_by_rate", "excess_errors", "share_owed_to_rate", "word_attributes", "outer_quintiles", "gain_by_rate",
)  # fmt: skip
_FIGURES = ("errors_by_rate", "errors_by_tempo", "rates", "changes")
_FILES = (
    "report.html", "RESULTS.md", "results.json", "utterances.csv",
    *(f"tables/{name}{suffix}" for name in _TABLES for suffix in (".csv", ".tex")),
    *(f"figures/{name}{suffix}" for name in _FIGURES for suffix in (".png", ".pdf", ".svg")),
)  # fmt: skip
_RATE = {
    "signal": "An utterance's rate is its syllables per second of speech, counted in the signal alone.",
    "alignment": "An utterance's rate is its phones per second of speech, in a forced alignment of the reference.",
}
_METHOD = (
    "Slow and fast are the outer quintiles, which differ in speakers and text as well as in rate. Intervals and p come "
    "from a bootstrap: over speakers where there are twenty, else over utterances. Holm p is corrected for the number "
    "of systems tested. The tests compare these transcripts; they know nothing of the luck in a system's training."
)


class AnalysisFolder:
    """Every name is checked at once, before any work is done."""

    def __init__(self, path: Path, runner: "PlainAndAdapted | None" = None) -> None:
        self._folder = OutputFolder(path)
        own = [hypothesis_file(system, name) for system in runner.names for name in runner.sets] if runner else []
        for name in (*_FILES, *own):
            OutputFolder((path / name).parent)
            self._folder.check(name)

    def write(self, analysis: Analysis, recognised: "Heard | None" = None) -> None:
        report = _report(analysis)
        for name in _FILES:  # an earlier analysis may have left a table that this one does not have
            self._folder.remove(name)
        with self._folder.batched():
            report.write(self._folder.replacing)
            with self._folder.replacing("utterances.csv") as path:
                write_csv(path, _utterances(analysis), marked=True)
            with self._folder.replacing("results.json") as path:
                save_json(path, "results", analysis.to_json())
            for system, sets in (recognised or {}).items():
                for name, words in sets.items():
                    with self._folder.replacing(hypothesis_file(system, name)) as path:
                        write_text(path, to_text(words))


def hypothesis_file(system: str, name: str) -> str:
    """For a model that the analysis ran itself."""
    return f"hypotheses/{file_name(f'{system}.{name}', '.txt')}"


def _report(analysis: Analysis) -> Report:
    study, tables, plots, source = analysis.study, analysis.tables(), _plots(analysis), _RATE[analysis.settings["rate"]]
    own_tables = [table for name, table in tables.items() if name not in study.tables]
    sections = [
        Section("Results", _METHOD, own_tables, plots=list(plots.values())),
        *study.sections(source),
        Section("Warnings", listing="\n".join(analysis.warnings)),
    ]
    stems = {table.title: name for name, table in tables.items()}
    stems |= {plot.caption: name for name, plot in (plots | study.plots).items()}
    return Report(_TITLE, analysis.summary(), f"{source} {_METHOD}", sections, analysis.settings, stems=stems)


def _plots(analysis: Analysis) -> dict[str, Plot]:
    """Besides those of the study of rate, by the name of their files."""
    from asrkit.report.figures import draw, forest

    [histogram] = rate_histogram({ALL: list(analysis.rates.utterances.values())}, analysis.rates.unit).entries
    plots = {"rates": Plot.of(histogram["title"], draw(histogram))}
    tested = [
        {**row, "system": f"{row['system']} on {speech_of(row['set'])}"} for row in analysis.rows if "control" in row
    ]
    if tested:
        against = " or ".join(dict.fromkeys(row["control"] for row in tested))
        plots["changes"] = Plot.of(f"Change against {against}, with a 95% interval", forest(tested))
    return plots


def _utterances(analysis: Analysis) -> list[list[object]]:
    """For a user's own statistics: each utterance's rate, and each system's errors on it."""
    quintile_of = {key: number for number, keys in enumerate(analysis.groups, start=1) for key in keys}
    heading = ["id", "speaker", f"{analysis.rates.unit}_per_s", "fifth", "words"]
    rows: list[list[object]] = [[*heading, *(f"errors {each.name}" for each in analysis.systems)]]
    for key, words in analysis.words.items():
        rate = round(analysis.rates.utterances[key], 3) if key in quintile_of else ""
        errors = [ScoreRow(*each.sets[ALL][key]).errors for each in analysis.systems]
        rows.append([key, analysis.speakers[key], rate, quintile_of.get(key, ""), words, *errors])
    return rows
