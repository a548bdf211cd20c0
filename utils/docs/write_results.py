"""Rewrite the figures in docs/study/results.md from finished experiments. The prose is left as it is.

python utils/docs/write_results.py exp/librispeech exp/speechocean762
"""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.storage import load_json, write_text
from asrkit.base.tables import Table
from asrkit.report.scored import Row
from asrkit.report.tables import final_rows

PAGE = Path(__file__).resolve().parents[2] / "docs/study/results.md"
CORPORA = ("LibriSpeech", "speechocean762")
CLAIMS = {
    "hm_": ("[Hidden modes](methods/hidden-mode.md)", "2% fewer errors; 4 to 7% as an oracle"),
    "aux_": ("[Auxiliary rate](methods/auxiliary.md)", "2 to 3% fewer"),
    "fp_": ("[Frame period](methods/frame-period.md)", "2% fewer phone errors, 12 to 15% on slow speech; oracles"),
    "omd": ("[Multi-duration HMMs](methods/multi-duration.md)", "10% fewer"),
    "ros_": ("[Word-level rate](methods/word-rate.md)", "3% fewer"),
    "combined": ("[Our combination](#the-combined-system)", "our target: 5% fewer"),
}
"""By how the name of its primary system begins: each method, and what its paper found."""


def answers(studies: Sequence[Sequence[Row]]) -> Table:
    lines = []
    for prefix, method_and_claim in CLAIMS.items():
        rows = [_primary(study, prefix) for study in studies]
        results = [_relative(row, study) for row, study in zip(rows, studies)]
        lines.append([*method_and_claim, *results])
    return Table("# Results", ["method", "its claim", *CORPORA], lines)


def _primary(rows: Sequence[Row], prefix: str) -> Row:
    return next(row for row in final_rows(rows, "test") if row.get("primary") and row["system"].startswith(prefix))


def _relative(row: Row, rows: Sequence[Row]) -> str:
    """The change, in percent of the control's errors over all repeats."""
    controls = [each for each in final_rows(rows, "test") if each["system"].partition("+")[0] == row["control"]]
    per_point = 100 * len(controls) / sum(each["wer"] for each in controls)
    return f"{row['change_at_dev_weights'] * per_point:+.1f}%"


def systems(corpus: str, rows: Sequence[Row]) -> Table:
    rates = {(row["system"], row["set"]): f"{row['wer']:.2f}" for row in rows}
    lines = []
    for row in [*final_rows(rows, "test"), *final_rows(rows, "dev")]:
        system, name = row["system"], row["set"]
        cells = [f"`{system}`" + " (oracle)" * row["oracle"]]
        cells += [rates.get((system, each), "") for each in ("dev", "test", f"{name}_slow", f"{name}_fast")]
        lines.append([*cells, f"{row['parameters'] / 1000:,.0f}", *_against_control(row)])
    return Table(f"### {corpus}", ["system", "dev", "test", "slow", "fast", "size", "control", "change"], lines)


def _against_control(row: Row) -> list[str]:
    if "control" not in row:
        return ["", ""]
    change = f"{row['change_at_dev_weights']:+.2f}"
    return [f"`{row['control']}`", f"**{change}**" if row["primary"] else change]


def with_table(page: str, table: Table) -> str:
    """`page` with `table` in place of the first one under the heading that its title gives."""
    before, heading, rest = page.partition(f"{table.title}\n")
    lines = table.to_markdown().partition("\n\n")[2]
    return before + heading + re.sub(r"(^\|.*\n)+", lambda _: lines, rest, count=1, flags=re.MULTILINE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path, nargs=len(CORPORA))
    studies = [load_json(exp / "results.json", "results")["results"] for exp in parser.parse_args().exp]
    page = PAGE.read_text()
    for table in (answers(studies), *map(systems, CORPORA, studies)):
        page = with_table(page, table)
    write_text(PAGE, page)


if __name__ == "__main__":
    main()
