"""What all figures share. Matplotlib is imported only when one is drawn."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dynsp_cli.errors import InputError
from dynsp_cli.support.quiet import warnings_ignored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333")

# Without a date, the same figure is the same file.
_UNDATED = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def image_format(path: Path, has_many_trips: bool = False) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in (*_UNDATED, "html"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg, .pdf or .html")
    if has_many_trips and kind != "html":
        raise InputError(
            f"{path}: a .{kind} picture shows one trip; for many, end the name in .html"
        )
    return kind


def spread(count: int, most: int) -> list[int]:
    """Up to `most` evenly spaced indices below `count`, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def finish_axes(axes: "Axes", title: str, x_label: str, y_label: str) -> None:
    axes.set_title(title, fontsize="medium", loc="left")
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")
    axes.set_axisbelow(True)


def image_bytes(figure: "Figure", kind: str = "png") -> bytes:
    import matplotlib

    image = io.BytesIO()
    # Publishers refuse the default fonts of a PDF, which are of type 3.
    with (
        warnings_ignored("Glyph .* missing from"),
        matplotlib.rc_context({"svg.hashsalt": "dynsp", "pdf.fonttype": 42}),
    ):
        figure.savefig(image, format=kind, metadata=_UNDATED[kind])
    return image.getvalue()
