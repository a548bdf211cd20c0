"""A sweep's table and curve, and the value that dev chooses."""

from typing import Any, NamedTuple

from asrkit.base.tables import Table
from asrkit.report.page import Section
from asrkit.report.plot import Plot
from asrkit.report.tables import RATE_NAMES


class PointResult(NamedTuple):
    values: dict[str, Any]
    wer: dict[str, float]
    """By set."""
    parameters: int | None
    folder: str
    """The point's experiment, within the whole one."""


class SweepResult(NamedTuple):
    name: str
    system: str
    unit: str
    is_oracle: bool
    points: list[PointResult]

    @property
    def chosen(self) -> PointResult:
        """The first of those with the fewest errors on dev."""
        return min(self.points, key=lambda point: point.wer["dev"])

    @property
    def title(self) -> str:
        return f"Sweep {self.name}: {RATE_NAMES[self.unit]} (%) of {self.system}" + " (oracle)" * self.is_oracle

    def table(self) -> Table:
        sets, rows = self._sets(), []
        for point in self.points:
            rates = [f"{point.wer[name]:.2f}" if name in point.wer else "" for name in sets]
            size = f"{point.parameters:,}" if point.parameters else ""
            rows.append([*map(_shown, point.values.values()), *rates, size, "chosen on dev" * (point is self.chosen)])
        return Table(self.title, [*self.chosen.values, *sets, "parameters", ""], rows)

    def section(self) -> Section:
        from asrkit.report.figures import sweep_curves

        text = (
            f"Dev chooses {_described(self.chosen.values)}, whose experiment is {self.chosen.folder}. Each point is "
            "one training. The other sets take no part in the choice, and choosing by them would flatter the result."
        )
        figure = sweep_curves(self._curves(), next(iter(self.chosen.values)), f"{RATE_NAMES[self.unit]} (%)")
        return Section(f"Sweep {self.name}", text, plots=[Plot.of(self.title, figure)])

    def to_json(self) -> dict[str, Any]:
        points = [{**point._asdict(), "chosen": point is self.chosen} for point in self.points]
        return {"system": self.system, "unit": self.unit, "oracle": self.is_oracle, "points": points}

    def _sets(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.wer))

    def _curves(self) -> dict[str, list[tuple[Any, float]]]:
        """Over the first key: a line for each set, or in a grid for each value of the other keys, on dev."""
        curves: dict[str, list[tuple[Any, float]]] = {}
        for point in self.points:
            (_, x), *others = point.values.items()
            lines = {f"dev, {_described(dict(others))}": point.wer["dev"]} if others else point.wer
            for label, rate in lines.items():
                curves.setdefault(label, []).append((x, rate))
        return curves


def _shown(value: Any) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _described(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {_shown(value)}" for key, value in values.items())
