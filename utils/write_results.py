"""Rewrite the last part of docs/results.md, its tables of every system, and the README's figure.

python utils/write_results.py exp/librispeech
"""

import argparse
import base64
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from asrkit.base.storage import load_json, write_text
from asrkit.base.tables import Table
from asrkit.report.figures import changes
from asrkit.report.results import Row
from asrkit.report.tables import final_rows, p_text

PAGE = Path(__file__).resolve().parent.parent / "docs" / "results.md"
IN_FIGURE = (
    "hm_hmm_oracle", "hm_hmm_hyp", "hm_hmm_learned", "reg_hyp", "aux_pitch_conditioned", "aux_rate_conditioned",
    "fp_likelihood", "fp_local", "md", "omd", "ros_ml", "ros_tree", "duration", "combined",
)  # fmt: skip


def tables(rows: Sequence[Row], costs: Mapping[str, Mapping[str, float]]) -> Iterator[Table]:
    rates = {(row["system"], row["set"]): f"{row['wer']:.2f}" for row in rows}

    def line(row: Row) -> list[str]:
        system, name, cost = row["system"], row["set"], costs[row["system"]]
        sets = dict.fromkeys(["dev", name, f"{name}_slow", f"{name}_fast"])
        cells = [f"`{system}`", *(rates[system, each] for each in sets), f"{row['nbest_oracle_wer']:.1f}"]
        cells += [f"{row['parameters'] / 1000:,.0f}", *(f"{seconds:.0f}" for seconds in cost.values())]
        if "control" not in row:
            return [*cells, "", "", ""]
        change = "{:+.2f} ({:+.2f}, {:+.2f})".format(row["change"], *row["interval"])
        return [*cells, f"`{row['control']}`", change, p_text(row["p_holm"])]

    for name, title in (("test", "On dev and test"), ("dev", "On dev only")):
        heading = ["system", *dict.fromkeys(["dev", name]), "slow", "fast", "N-best", "size", "train", "hour"]
        for oracle in (False, True):
            if lines := [line(row) for row in final_rows(rows, name) if row["oracle"] == oracle]:
                yield Table(title + ", oracle" * oracle, [*heading, "control", "change", "p"], lines)

    copies = list(dict.fromkeys(row["set"] for row in rows if "_tempo" in row["set"]))
    names = {row["system"]: f"`{row['system']}`" + " (oracle)" * row["oracle"] for row in rows if row["set"] in copies}
    lines = [[shown, *(rates.get((system, name), "") for name in copies)] for system, shown in names.items()]
    yield Table("On time-stretched copies", ["system", *(name.replace("_tempo", " at ") for name in copies)], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    results = load_json(parser.parse_args().exp / "results.json", "results")
    prose = PAGE.read_text().partition("\n### ")[0]
    parts = [f"#{table.to_markdown()}" for table in tables(results["results"], results["costs"])]
    write_text(PAGE, "\n".join([prose, *parts]))
    shown = [row for row in final_rows(results["results"], "test") if row["system"] in IN_FIGURE]
    uri = changes(sorted(shown, key=lambda row: (row["oracle"], row["change"])))
    PAGE.with_name("gains.png").write_bytes(base64.b64decode(uri.partition(",")[2]))


if __name__ == "__main__":
    main()
