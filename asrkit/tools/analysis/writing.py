"""The folder that `asrkit analyse` writes."""

import base64
from collections.abc import Sequence
from pathlib import Path

import yaml

from asrkit.base.storage import save_json, write_text
from asrkit.base.tables import write_csv
from asrkit.report.by_rate import rate_histogram
from asrkit.report.page import Section, render, to_markdown
from asrkit.scoring.rows import ScoreRow
from asrkit.tools.analysis.results import ALL, SETS, Analysis
from asrkit.tools.outputs import OutputFolder

_TITLE = "Errors by speaking rate"
_TABLES = ("errors", "errors_by_fifth", "errors_by_word_rate", "paired_tests")
_FIGURES = ("errors_by_rate", "rates", "changes")
_FILES = (
    "report.html", "RESULTS.md", "results.json", "utterances.csv",
    *(f"tables/{name}{suffix}" for name in _TABLES for suffix in (".csv", ".tex")),
    *(f"figures/{name}.png" for name in _FIGURES),
)  # fmt: skip
_RATE = {
    "signal": "An utterance's rate is its syllables per second of speech, counted in the signal alone.",
    "alignment": "An utterance's rate is its phones per second of speech, in a forced alignment of the reference.",
}
_METHOD = (
    "The fifths have about equally many words, and slow and fast are the outer two. They differ in speakers and text "
    "as well as in rate. Intervals come from a bootstrap, and p from a paired permutation test: over speakers where "
    "there are twenty, else over utterances. Holm p is corrected for the number of systems tested."
)


class AnalysisFolder:
    """Every name is checked at once, before any work is done."""

    def __init__(self, path: Path) -> None:
        self._folder = OutputFolder(path)
        for name in _FILES:
            OutputFolder((path / name).parent)
            self._folder.check(name)

    def write(self, analysis: Analysis) -> None:
        tables, figures, summary = analysis.tables(), _figures(analysis), analysis.summary()
        method = f"{_RATE[analysis.settings['rate']]} {_METHOD}"
        sections = [
            Section("Results", method, list(tables.values()), list(figures.values())),
            Section("Warnings", listing="\n".join(analysis.warnings)),
        ]
        settings = yaml.safe_dump(dict(analysis.settings), sort_keys=False, allow_unicode=True)
        texts = {
            "report.html": render(_TITLE, summary, sections, settings, credit=""),
            "RESULTS.md": to_markdown(_TITLE, summary, method, list(tables.values())),
            **{f"tables/{name}.tex": table.to_latex() for name, table in tables.items()},
        }
        sheets: dict[str, Sequence[Sequence[object]]] = {"utterances.csv": _utterances(analysis)}
        sheets |= {f"tables/{name}.csv": [table.columns, *table.rows] for name, table in tables.items()}

        for name in _FILES:  # an earlier analysis may have left a table that this one does not have
            self._folder.remove(name)
        for name, text in texts.items():
            with self._folder.replacing(name) as path:
                write_text(path, text)
        for name, rows in sheets.items():
            with self._folder.replacing(name) as path:
                write_csv(path, rows, marked=True)
        for name, (_, uri) in figures.items():
            with self._folder.replacing(f"figures/{name}.png") as path:
                path.write_bytes(base64.b64decode(uri.partition(",")[2]))
        with self._folder.replacing("results.json") as path:
            save_json(path, "results", analysis.to_json())


def _figures(analysis: Analysis) -> dict[str, tuple[str, str]]:
    """(caption, data URI), by the name of the file."""
    from asrkit.report.figures import changes, plot

    histogram = rate_histogram({ALL: list(analysis.rates.utterances.values())}, analysis.rates.unit)
    figures = {}
    for name, notes in (("errors_by_rate", analysis.by_fifth()), ("rates", histogram)):
        for entry in notes.entries:
            if "series" in entry:
                figures[name] = entry["title"], plot(entry)
    tested = [{**row, "system": f"{row['system']} on {SETS[row['set']]}"} for row in analysis.rows if "control" in row]
    if tested:
        figures["changes"] = f"Change against {tested[0]['control']}, with a 95% interval", changes(tested)
    return figures


def _utterances(analysis: Analysis) -> list[list[object]]:
    """For a user's own statistics: each utterance's rate, and each system's errors on it."""
    fifth_of = {key: number for number, keys in enumerate(analysis.groups, start=1) for key in keys}
    heading = ["id", "speaker", f"{analysis.rates.unit}_per_s", "fifth", "words"]
    rows: list[list[object]] = [[*heading, *(f"errors {each.name}" for each in analysis.systems)]]
    for key, words in analysis.words.items():
        rate = round(analysis.rates.utterances[key], 3) if key in fifth_of else ""
        errors = [ScoreRow(*each.sets[ALL][key]).errors for each in analysis.systems]
        rows.append([key, analysis.speakers[key], rate, fifth_of.get(key, ""), words, *errors])
    return rows
