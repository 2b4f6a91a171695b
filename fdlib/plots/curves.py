"""A study's table as figures: each measure against each swept setting."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fdlib.plots import panels
from fdlib.plots.charts import COSTS_DIFFER, Chart, choose_charts
from fdlib.plots.guides import draw_guides
from fdlib.plots.labels import axis_label, in_words, listed, setting_label, value_text
from fdlib.plots.saving import Drawing
from fdlib.plots.series import Look, Settings, Styling, case_keys, groups, levels
from fdlib.plots.style import INK, PAGE_WIDTH, RED, journal_style, literal, new_figure, spread

_MOST_FIGURES = 6  # For one chart.
_MOST_ENTRIES = 12  # For one key of a legend.
_TITLES = {"plain": "without bubbles (plain)", "bubbles": "with bubbles"}


@dataclass(frozen=True)
class _Panel:
    title: str
    measure: str
    curves: list[panels.Curve]


def draw_curves(table: pd.DataFrame, swept: Sequence[str]) -> Iterator[Drawing]:
    """The figures that the swept columns allow. Every point is one case."""
    table = table.reset_index(drop=True)
    keys = case_keys(table, swept)
    for chart in choose_charts(table, keys):
        # The unknowns stand for h, and they differ from case to case.
        others = [key for key in keys if key != ("h" if chart.x == "n_dofs" else chart.x)]
        split = chart.by_variant and "variant" in others
        styling = Styling(table, [key for key in others if not (split and key == "variant")])
        if chart.x == "n_dofs" and not COSTS_DIFFER & set(styling.keys):
            continue
        # The finest mesh has no estimates.
        shown = table[list(chart.measures)].notna().any(axis=1) | (chart.subject != "estimates")
        shown |= table.get("status") == "singular"
        pages = [
            (settings, rows, found)
            for settings, rows in _pages(table[shown], styling)
            if rows[chart.x].nunique() > 1 and (found := _panels(rows, chart, styling, split))
        ]
        subject = chart.subject + (f"_{chart.sheet}" if chart.sheet > 1 else "")
        stem = re.sub(r"\W", "_", f"{subject}_vs_{chart.x}").replace("n_dofs", "unknowns")
        for number, (settings, rows, found) in enumerate(pages, 1):
            figure, remarks = _figure(found, rows, chart, styling, settings)
            suffix = settings["variant"] if list(settings) == ["variant"] else number
            name = f"{stem}-{suffix}" if len(pages) > 1 else stem
            yield Drawing(name, figure, _caption(found, chart, styling, settings, remarks))


def _pages(table: pd.DataFrame, styling: Styling) -> list[tuple[Settings, pd.DataFrame]]:
    sorting = table
    if "a" in styling.keys and "variant" in styling.rest:
        # A variant without `a` is a baseline in every figure, and needs none of its own.
        sorting = table.assign(variant=table["variant"].where(table["a"].notna()))
    pages = groups(sorting, styling.rest)
    chosen = (pages[k] for k in spread(len(pages), _MOST_FIGURES))
    return [(settings, table.loc[rows.index]) for settings, rows in chosen]


def _panels(rows: pd.DataFrame, chart: Chart, styling: Styling, split: bool) -> list[_Panel]:
    parts = [("", measure, rows) for measure in chart.measures]
    if split:
        without_a = rows["a"].isna()
        parts = [
            (_TITLES.get(name, literal(name)), chart.measures[0], rows[without_a | mine])
            for name in levels(rows.loc[~without_a, "variant"])
            for mine in [rows["variant"] == name]
        ]
    found = [
        _Panel(title, measure, panels.curves_of(cases, chart, measure, styling))
        for title, measure, cases in parts
    ]
    drawable = [p for p in found if any(np.isfinite(curve.y).any() for curve in p.curves)]
    return found if split and drawable else drawable


@journal_style()
def _figure(
    found: list[_Panel], rows: pd.DataFrame, chart: Chart, styling: Styling, settings: Settings
) -> tuple[Figure, list[str]]:
    """The figure, and the sentences that explain its marks."""
    columns = 2 if len(found) == 4 else min(len(found), 3)
    n_rows = math.ceil(len(found) / columns)
    curves = [curve for panel in found for curve in panel.curves]
    baselines = [c.baseline for c in curves if c.baseline and np.isfinite(c.y).any()]
    baselines = list(dict.fromkeys(baselines)) if "variant" not in styling.keys else []
    entries, remarks = _legend(rows, styling, curves, baselines)
    width = PAGE_WIDTH if columns > 1 else 0.62 * PAGE_WIDTH
    per_line = max(1, int(width / (0.5 + 0.062 * max(map(len, entries), default=1))))
    legend_lines = math.ceil(len(entries) / per_line)
    height = n_rows * (2.4 if columns == 3 else 2.8) + 0.2 * (legend_lines + bool(settings))
    figure = new_figure(width, height)
    shared, guided, cross_rows = chart.by_variant, False, 0
    grid = figure.subplots(n_rows, columns, sharex=shared, sharey=shared, squeeze=False).ravel()
    for axes, panel in zip(grid, found, strict=False):
        styled = panels.as_baselines(panel.curves, baselines)
        cross_rows = max(cross_rows, panels.draw_panel(axes, styled, chart, rows[chart.x]))
        guided |= draw_guides(axes, panel.curves, chart.x, panel.measure)
        axes.set_title(panel.title)
        if axes is grid[0] or not shared:
            axes.set_ylabel(axis_label(panel.measure))
    for axes in grid[: 1 if shared else len(found)]:
        panels.finish_y(axes, cross_rows)
    for axes in grid[len(found) :]:
        axes.remove()
    sns.despine(figure)
    if settings:
        figure.suptitle(", ".join(setting_label(*item) for item in settings.items()), wrap=True)
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=math.ceil(len(entries) / legend_lines),
            columnspacing=1.4,
        )
    return figure, ["Grey dashes show slopes for comparison."] * guided + remarks


def _legend(
    rows: pd.DataFrame, styling: Styling, curves: list[panels.Curve], baselines: list[str]
) -> tuple[dict[str, Line2D], list[str]]:
    looks: dict[str, Look] = {}
    remarks = []
    for listing in styling.legend(rows):
        looks |= dict(listing[k] for k in spread(len(listing), _MOST_ENTRIES))
        if len(listing) > _MOST_ENTRIES:
            remarks.append("The legend names some of the curves; colours run in order.")
    for name in baselines:
        looks[literal(name)] = Look(INK, "", panels.baseline_dashes(baselines, name))
        remarks.append(f"The variant {name} is drawn without markers, as a baseline.")
    entries = {label: Line2D([], [], **panels.line_style(look)) for label, look in looks.items()}
    if any((curve.singular & ~np.isnan(curve.x)).any() for curve in curves):
        entries["singular"] = Line2D([], [], color=INK, **panels.SINGULAR)
        remarks.append("A cross at the top marks a singular system.")
    if any((curve.singular & np.isnan(curve.x)).any() for curve in curves):
        remarks.append("A baseline whose system is singular is left out.")
    if any(curve.untrusted.any() for curve in curves):
        entries["not trusted"] = Line2D([], [], color=RED, **panels.UNTRUSTED)
        remarks.append("A ring marks a condition number that is too large to trust.")
    return entries, remarks


def _caption(
    found: list[_Panel], chart: Chart, styling: Styling, settings: Settings, remarks: list[str]
) -> str:
    text = listed([in_words(measure) for measure in dict.fromkeys(p.measure for p in found)])
    text += f" against {in_words(chart.x)}"
    if styling.keys:
        text += f", for each {listed(styling.keys)}"
    if settings:
        text += f", with {listed([f'{k} = {value_text(v)}' for k, v in settings.items()])}"
        remarks = [*remarks, "The table has the cases with other settings."]
    if titles := [panel.title for panel in found if panel.title]:
        text += f": {listed(titles)}"
    if chart.subject == "estimates":
        remarks = ["These are differences from the finest mesh, not true errors.", *remarks]
    if len(found) == 6:
        remarks = [*remarks, "Further figures, and the table, may hold more quantities."]
    # The first word may be the user's own name for something, whose case must stay.
    text = re.sub(r"^(the|an) ", lambda article: article[0].capitalize(), text)
    return " ".join([f"{text}.", *remarks])
