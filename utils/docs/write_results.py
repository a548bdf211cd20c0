"""Write the study's figures into the manual, from finished experiments. The prose is left as it is.

    python utils/docs/write_results.py exp/study_* exp/kaldi

A comment above a table says what each of its columns holds, as in

    <!-- figures: - librispeech/wer atco2/test_fast/change verdict -->

`-` leaves a column alone. Otherwise the words name an experiment, a measure, and perhaps a system and a set, in any
order. An experiment is named by its recipe, without `study_`. What the column does not say comes from the row: its
system is the first name in backticks, and a comment in the row may give further words, or a system for one experiment
alone, as in `killkan=phones`. The set is test unless one is named.

The cells and plots of experiments that are not given stay as they are, so the experiments can be run one at a time.
"""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from study_measures import MEASURES, Finished
from study_plots import PLOTS

from asrkit.base.storage import write_text
from asrkit.report.plot import saved

ROOT = Path(__file__).resolve().parents[2]
TABLE = re.compile(r"^<!-- figures: (.*) -->\n+((?:\|.*\n)+)", re.MULTILINE)
EXPERIMENTS = (
    *("librispeech", "speechocean762", "atco2", "killkan", "tempo", "kaldi", "small_atco2", "small_half"),
    *("neural_librispeech", "neural_speechocean762", "neural_atco2", "neural_tempo"),
)
NOT_RUN = "–"


def cell(words: Sequence[str], experiments: Mapping[str, Finished]) -> str | None:
    """None if its experiment is not given. Of two words of one kind, the later counts."""
    named = {"set": "test", "system": ""}
    for word in words:
        key, equals, value = word.partition("=")
        if equals:
            named[key] = value
        elif word in EXPERIMENTS:
            named["experiment"] = word
        elif word in MEASURES:
            named["measure"] = word
        else:
            named["set" if re.fullmatch(r"(train|dev|test)(_slow|_fast|_tempo[\d.]+)?", word) else "system"] = word
    if named["experiment"] not in experiments:
        return None
    system = named.get(named["experiment"], named["system"])
    return MEASURES[named["measure"]](experiments[named["experiment"]], system, named["set"]) or NOT_RUN


def verdict(heading: Sequence[str], cells: Sequence[str]) -> str:
    """From the changes that are in bold, and so significant."""
    findings = []
    for sign, outcome in (("-", "fewer errors"), ("+", "more errors")):
        if corpora := [corpus for corpus, text in zip(heading, cells) if text.startswith(f"**{sign}")]:
            findings.append(f"{outcome} on {', '.join(corpora)}")
    return "; ".join(findings) or "no change is shown"


def filled(columns: Sequence[str], table: str, experiments: Mapping[str, Finished]) -> str:
    heading, rule, *rows = table.splitlines()
    lines = [heading, rule]
    for row in rows:
        cells = _cells(row)
        own = re.findall(r"`([\w+]+)`", row)[:1] + " ".join(re.findall(r"<!-- (.*?) -->", row)).split()
        for at, column in zip(range(len(cells)), columns, strict=True):
            if column == "verdict":
                cells[at] = verdict(_cells(heading), cells)
            elif column != "-":
                cells[at] = cell([*own, *column.split("/")], experiments) or cells[at]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _cells(line: str) -> list[str]:
    return [text.strip() for text in re.split(r"(?<!\\)\|", line)[1:-1]]


def rewritten(page: str, experiments: Mapping[str, Finished]) -> str:
    def table(found: re.Match[str]) -> str:
        return found[0].removesuffix(found[2]) + filled(found[1].split(), found[2], experiments)

    return TABLE.sub(table, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path, nargs="+")
    experiments = {each.name: each for each in map(Finished, parser.parse_args().exp)}
    if unknown := sorted(experiments.keys() - set(EXPERIMENTS)):
        parser.error(f"the manual has no figures from the recipe {unknown[0]}; leave out that folder")
    for page in sorted(ROOT.glob("docs/study/**/*.md")):
        write_text(page, rewritten(page.read_text(), experiments))
    for path, (name, draw) in PLOTS.items():
        if name in experiments:
            (ROOT / path).write_bytes(saved(draw(experiments[name]), "png"))


if __name__ == "__main__":
    main()
