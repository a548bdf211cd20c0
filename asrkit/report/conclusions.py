"""What the results come to, in sentences. A verdict on a method needs the luck of training to be known."""

from collections.abc import Sequence

from asrkit.report.scored import Row
from asrkit.report.tables import main_set, marked, p_text

_LEVEL = 0.05
_ONE_TRAINING = (
    "A comparison with one training of each side compares two models, not two methods: another seed would give other "
    "figures. For a verdict on a method, name it under primary in the recipe, and set repeats."
)


def conclusion(rows: Sequence[Row]) -> list[str]:
    """What the results come to, in a few sentences."""
    main, rows = main_set(rows), [row for row in rows if not row.get("repeat_of")]
    fair = [row for row in rows if row["set"] == main and not row["oracle"]]
    if not fair:
        return ["Every system here was informed by the reference transcript.", *_starting_points(rows)]
    best, planned = _best(fair), primary_rows(rows)
    figure = f"{best['wer']:.2f}% {best['unit']} error on {main}"
    opening = f"{marked(best)} has {figure}."
    if len(fair) > 1:
        opening = f"Of the {len(fair)} systems scored with no oracle, {marked(best)} has the fewest errors: {figure}."
    if planned:
        lines = [*(_answer(row, rows) for row in planned), opening]
    else:
        lines = [opening, *_wins(fair, main), *_on_stretched_speech(rows, main, best["unit"])]
    is_luck_unknown = any(row.get("compares") == "models" for row in planned or fair)
    return [*lines, *[_ONE_TRAINING] * is_luck_unknown, *_starting_points(rows)]


def primary_rows(rows: Sequence[Row]) -> list[Row]:
    """The planned comparisons on the main set, and on its time-stretched copies."""
    main = main_set(rows)
    return [row for row in rows if row.get("primary") and row["set"].partition("_tempo")[0] == main]


def _answer(row: Row, rows: Sequence[Row]) -> str:
    natural, _, tempo = row["set"].partition("_tempo")
    speech = f"{natural} time-stretched to tempo {tempo}" if tempo else f"natural {natural} speech"
    return verdict(row, rows, speech)


def verdict(row: Row, rows: Sequence[Row], speech: str) -> str:
    """A sentence on a row's test against its control. `speech` says what its set holds."""
    low, high = row["interval"]
    control = next(each for each in rows if (each["system"], each["set"]) == (row["control"], row["set"]))
    own_rate, control_rate = row.get("compared_wers") or (row["wer"], control["wer"])
    figures = (
        f"{own_rate:.2f}% against {control_rate:.2f}%"
        + (f" over {len(row['changes'])} trainings" if len(row["changes"]) > 1 else "")
        + f", a change of {row['change']:+.2f} points ({low:+.2f} to {high:+.2f}, Holm p {p_text(row['p_holm'])})"
    )
    if row.get("compares") == "models":
        return f"On {speech}, {marked(row)} and {marked(control)}, each trained once, have {figures}."
    if row["p_holm"] >= _LEVEL:
        outcome = "is not shown to differ from"
    else:
        outcome = "makes fewer errors than" if row["change"] < 0 else "makes more errors than"
    return f"On {speech}, {marked(row)} {outcome} {marked(control)}: {figures}."


def _best(rows: Sequence[Row]) -> Row:
    """Among the systems that were asked for all the words."""
    comparable = [row for row in rows if row["unit"] != "phone"] or rows
    most = max(row["words"] for row in comparable)
    return min((row for row in comparable if row["words"] == most), key=lambda row: row["wer"])


def _wins(rows: Sequence[Row], name: str) -> list[str]:
    tested = [row for row in rows if "control" in row]
    if not tested:
        return []
    wins = [row for row in tested if row["change"] < 0 and row["p_holm"] < _LEVEL]
    if not wins:
        return [f"None of the {len(tested)} models tested is shown to make fewer errors than its control on {name}."]
    named = [
        f"{row['system']} ({row['change']:+.2f} points against {row['control']}, Holm p {p_text(row['p_holm'])})"
        for row in sorted(wins, key=lambda row: row["change"])
    ]
    return [f"{len(wins)} of {len(tested)} models make fewer errors than their control's: {'; '.join(named)}."]


def _on_stretched_speech(rows: Sequence[Row], main: str, unit: str) -> list[str]:
    lines = []
    for name in dict.fromkeys(row["set"] for row in rows if row["set"].startswith(f"{main}_tempo")):
        on_set = {row["system"]: row for row in rows if row["set"] == name}
        tested = [row for row in on_set.values() if "control" in row and not row["oracle"] and row["unit"] == unit]
        if tested:
            after = min(tested, key=lambda row: row["change"])
            before, tempo = on_set[after["control"]], name.removeprefix(f"{main}_tempo")
            lines.append(
                f"On speech time-stretched to tempo {tempo}, the largest change is from "
                f"{before['wer']:.2f}% with {before['system']} to {after['wer']:.2f}% with {after['system']}."
            )
    return lines


def _starting_points(rows: Sequence[Row]) -> list[str]:
    systems: dict[str, dict[str, None]] = {}
    for row in (row for row in rows if row.get("starts_from")):
        systems.setdefault(row["starts_from"], {})[row["system"]] = None
    return [
        f"The pretrained model {origin}, which learned from other speech, is the start of {', '.join(names)}."
        for origin, names in systems.items()
    ]
