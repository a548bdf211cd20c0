"""The figures of `benchmark.py` as Markdown tables, each beside its target."""

from collections.abc import Callable, Sequence
from typing import Any

from benchmark_kaldi import RECIPE_BEAM, decoding_name

Figures = dict[str, Any]
Table = list[list[str]]
"""The heading, then the rows."""

# For each of asrkit's figures: its row, the stages of Kaldi that do the same work, and the ratio to reach.
RATIOS = {
    "features": ("features, train and dev", ["features", "features_dev"], 4),
    "tri": ("flat start to `tri`", ["mono", "tri"], 18),
    "decode": ("decoding dev, graph included", ["graph", decoding_name(*RECIPE_BEAM)], 40),
    "textgrid": ("`textgrid` on dev; features and `align_si.sh`", ["align_dev"], 1),
    "english": ("the same with `textgrid english`", ["align_dev"], 1),
}
COSTS = {"cpu_s": "CPU s", "wall_s": "wall s", "peak_mb": "peak MB", "wer": "WER", "nbest_oracle_wer": "oracle WER"}


def at_least(value: float, target: float) -> str:
    return f"{target:g} or more: {'met' if value >= target else 'MISSED'}"


def at_most(value: float, target: float) -> str:
    return f"{target:g} or less: {'met' if value <= target else 'MISSED'}"


def ratios(ours: Figures, kaldi: Figures) -> Table:
    table = [["work, in CPU s", "Kaldi", "asrkit", "times faster", "target"]]
    our_wer, their_wer = ours["decode"]["wer"], kaldi[decoding_name(*RECIPE_BEAM)]["wer"]
    for name, (title, stages, target) in RATIOS.items():
        our_s, their_s = ours[name]["cpu_s"], sum(kaldi[stage]["cpu_s"] for stage in stages)
        verdict = at_least(their_s / our_s, target)
        if name == "decode" and our_wer > their_wer:
            verdict = f"{target} or more: MISSED, by WER"
        table.append([title, f"{their_s:.1f}", f"{our_s:.1f}", f"{their_s / our_s:.2f}", verdict])
    table.append(["dev WER of that decoding, %", f"{their_wer:.2f}", f"{our_wer:.2f}", "", at_most(our_wer, their_wer)])
    return table


def costs(figures: Figures) -> Table:
    """A row for each process that was measured."""
    measured = {name: cost for name, cost in figures.items() if "cpu_s" in cost}
    keys = [key for key in COSTS if any(key in cost for cost in measured.values())]
    rows = [[name, *(str(cost.get(key, "")) for key in keys)] for name, cost in measured.items()]
    return [["", *(COSTS[key] for key in keys)], *rows]


def one_job(figures: Figures) -> Table:
    table = [["wall s", "one job", "two jobs", "times faster", "target"]]
    titles = {"features": "features", "align": "flat start to `tri`", "decode": "decoding dev", "run": "a whole recipe"}
    for stage, title in titles.items():
        one, two = figures[stage]["wall_s"], figures["two_jobs"][stage]["wall_s"]
        target = at_least(one / two, 1.8) if stage == "run" else ""
        table.append([title, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", target])
    table.append(["hypotheses", "", "", "", f"the same: {'met' if figures['same_hypotheses'] else 'MISSED'}"])
    return table


def rescoring(figures: Figures) -> Table:
    table = [["100-best lists of dev", "CPU s", "CPU s an hour", "target"]]
    for name, cost in figures.items():
        table.append([name, str(cost["cpu_s"]), str(cost["cpu_s_an_hour"]), at_most(cost["cpu_s_an_hour"], 20)])
    return table


def short_file(figures: Figures) -> Table:
    table = [["five seconds of speech", "wall s", "CPU s", "target"]]
    for tool, target in {"textgrid": 1.5, "tempo": 1}.items():
        cost = figures[tool]
        table.append([tool, str(cost["wall_s"]), str(cost["cpu_s"]), at_most(cost["cpu_s"], target)])
    return table


def compiling(figures: Figures) -> Table:
    table = [["one after another", "cold CPU s", "warm CPU s", "compiling, CPU s", "compiling, wall s"]]
    for command, cold in figures["cold"].items():
        warm = figures["warm"][command]
        seconds = [cold["cpu_s"], warm["cpu_s"], cold["cpu_s"] - warm["cpu_s"], cold["wall_s"] - warm["wall_s"]]
        table.append([command, *(f"{each:.1f}" for each in seconds)])
    return table


def growth(figures: Figures) -> Table:
    table = [["audio to `tri`", "a tenth of train", "all of it", "ratio", "target"]]
    for key, target in {"cpu_s": 11, "peak_mb": 1.5}.items():
        tenth, whole = figures["tenth"][key], figures["all"][key]
        table.append([COSTS[key], str(tenth), str(whole), f"{whole / tenth:.2f}", at_most(whole / tenth, target)])
    return table


def long_recording(figures: Figures) -> Table:
    titles = {
        "transcribe": "`transcribe`, an hour",
        "textgrid": "`textgrid`, an hour",
        "textgrid_two_hours": "`textgrid`, two hours",
    }
    table = [["one recording", "CPU s", "peak MB", "target"]]
    for name, title in titles.items():
        cost = figures[name]
        target = "" if name == "transcribe" else at_most(cost["peak_mb"], 700)
        table.append([title, str(cost["cpu_s"]), str(cost["peak_mb"]), target])
    return table


def front_ends(figures: Figures) -> Table:
    return [["", "CPU s an hour"], *([name, str(seconds)] for name, seconds in figures.items())]


TABLES: dict[str, Callable[[Figures], Table]] = {
    table.__name__: table for table in (one_job, rescoring, short_file, compiling, growth, long_recording, front_ends)
}
"""The parts that `costs` does not suit."""


def markdown(table: Table) -> str:
    """Padded so that it reads in a terminal too."""
    widths = [max(3, *map(len, column)) for column in zip(*table)]

    def line(cells: Sequence[str]) -> str:
        padded = [cells[0].ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(cells[1:], widths[1:]))]
        return f"| {' | '.join(padded)} |"

    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "\n".join(map(line, [table[0], rule, *table[1:]]))
