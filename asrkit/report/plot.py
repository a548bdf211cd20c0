"""A figure, drawn once in each form: a picture for the page, and vector graphics for a paper."""

import base64
import io
import warnings
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Text stays text, in fonts that publishers accept, and the same figure gives the same bytes.
_STYLE = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "asrkit"}
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Plot(NamedTuple):
    caption: str
    files: dict[str, bytes]
    """By suffix, without its dot. The page shows the first."""

    @staticmethod
    def of(caption: str, figure: "Figure", picture: str = "png") -> "Plot":
        files = {picture: saved(figure, picture)}
        figure.set_layout_engine("none")  # it has been laid out, which takes longer than drawing
        return Plot(caption, files | {kind: saved(figure, kind) for kind in ("pdf", "svg")})

    @property
    def uri(self) -> str:
        return data_uri(*next(iter(self.files.items())))


def saved(figure: "Figure", kind: str) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context(_STYLE):
        warnings.filterwarnings("ignore", "Glyph")  # a script that matplotlib's font lacks shows as boxes
        figure.savefig(buffer, format=kind, dpi=130, metadata=_METADATA.get(kind))
    return buffer.getvalue()


def data_uri(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
