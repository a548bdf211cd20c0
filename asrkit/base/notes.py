"""Tables and figures that a method leaves for the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import load_json, save_json
from asrkit.base.tables import Table

FILE = "notes.json"


@dataclass
class Notes:
    entries: list[dict[str, Any]] = field(default_factory=list)

    def table(self, title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        cells = [[f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
        self.entries.append({"kind": "table", "title": title, "columns": list(columns), "rows": cells})

    def figure(
        self,
        title: str,
        x_label: str,
        y_label: str,
        series: Mapping[str, tuple[Array, Array]],
        style: Literal["lines", "points"] = "lines",
    ) -> None:
        """`series` gives each legend entry its x and y values."""
        values = {name: np.round(np.array(xy, float), 5).tolist() for name, xy in series.items()}
        self.entries.append({"kind": style, "title": title, "x": x_label, "y": y_label, "series": values})

    def tables(self, prefix: str = "") -> list[Table]:
        return [Table(prefix + e["title"], e["columns"], e["rows"]) for e in self.entries if e["kind"] == "table"]

    def save(self, folder: Path) -> None:
        if self.entries:
            save_json(folder / FILE, "notes", {"entries": self.entries})

    @staticmethod
    def load(folder: Path) -> "Notes":
        return Notes(load_json(folder / FILE, "notes")["entries"] if (folder / FILE).exists() else [])
