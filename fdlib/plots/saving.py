"""Figures with their captions, and writing them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from fdlib.exceptions import InputError
from fdlib.files import PathLike, atomic
from fdlib.plots.style import journal_style

# Without a date, the same figure is the same file.
_METADATA = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@dataclass(frozen=True)
class Drawing:
    """`name` is fit for a file, and `caption` is plain text."""

    name: str
    figure: Figure
    caption: str


def save_figure(figure: Figure, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in _METADATA:
        raise InputError(f"{path}: cannot draw this format. End the name in .png, .pdf or .svg.")
    with journal_style(), atomic(path) as scratch:
        figure.savefig(scratch, format=suffix[1:], metadata=_METADATA[suffix])


def save_drawings(drawings: Iterable[Drawing], folder: PathLike) -> dict[str, str]:
    """Write each as PNG and PDF, and return the captions by name."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    captions = {}
    for drawing in drawings:
        save_figure(drawing.figure, Path(folder, f"{drawing.name}.png"))
        # Keeping the layout just found halves the time of the second format.
        drawing.figure.set_layout_engine(None)
        save_figure(drawing.figure, Path(folder, f"{drawing.name}.pdf"))
        captions[drawing.name] = drawing.caption
    return captions
