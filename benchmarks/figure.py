"""Error against time, for every method in the race."""

from pathlib import Path

import pandas as pd
import seaborn as sns

from fdlib.plots import style
from fdlib.plots.saving import Drawing, save_drawings

_COLOURS = [style.BLUE, style.ORANGE, style.GREEN, style.INK, style.PINK, style.RED]


@style.journal_style()
def draw_race(table: pd.DataFrame, folder: Path) -> None:
    figure = style.new_figure(style.PAGE_WIDTH, 3.5)
    panels = figure.subplots(1, table["shape"].nunique(), sharex=True, sharey=True)
    for axes, (shape, rows) in zip(panels, table.groupby("shape"), strict=True):
        looks = {"hue": "method", "style": "method", "palette": _COLOURS, "dashes": False}
        sns.lineplot(rows, x="seconds", y="error", markers=True, sort=False, ax=axes, **looks)
        axes.set(xscale="log", yscale="log", title=shape, xlabel="Seconds")
        axes.set_ylabel("Relative $L^2$ error in $D$")
        axes.grid()
        axes.get_legend().remove()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_drawings([Drawing("race", figure, "Error against time.")], folder)
