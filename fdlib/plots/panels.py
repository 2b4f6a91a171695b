"""One panel of curves, with its marks for singular and doubtful cases."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from fdlib.arrays import Bools, Floats
from fdlib.plots.charts import Chart, is_numeric
from fdlib.plots.labels import axis_label, value_text
from fdlib.plots.series import Look, Styling, levels
from fdlib.plots.style import RED, literal

SINGULAR: dict[str, Any] = {"marker": "x", "linestyle": "", "markersize": 5, "mew": 1.3}
UNTRUSTED: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 9, "mfc": "none"}
BASELINES = ((3, 2), (1, 1.5), (6, 1.5, 1, 1.5))
_CROSS_ROWS, _CROSS_STEP = 4, 0.04


@dataclass(frozen=True)
class Curve:
    """x is NaN for a case that holds for every x. y is NaN where there is nothing to draw."""

    x: Floats
    y: Floats
    singular: Bools
    untrusted: Bools
    look: Look
    baseline: str | None


def curves_of(rows: pd.DataFrame, chart: Chart, measure: str, styling: Styling) -> list[Curve]:
    keys = [*styling.keys, *(["variant"] if "variant" in rows else [])]
    keys = [key for key in dict.fromkeys(keys) if key != chart.x]
    names = None if is_numeric(rows[chart.x]) else levels(rows[chart.x])
    varies_a = chart.by_variant or "a" in styling.keys
    curves = []
    for _, cases in rows.groupby(keys, dropna=False, sort=False) if keys else [((), rows)]:
        x = cases[chart.x]
        x = (x if names is None else x.map({n: k for k, n in enumerate(names)})).to_numpy(float)
        cases, x = cases.iloc[np.argsort(x)], np.sort(x)
        y = pd.to_numeric(cases[measure], errors="coerce").to_numpy(float)
        singular = _equals(cases, "status", "singular")
        y = np.where(np.isfinite(y) & ~singular & ((y > 0) | (not chart.logarithmic)), y, np.nan)
        untrusted = _equals(cases, "condition_trusted", "false") & (measure == "condition")
        first = cases.iloc[0]
        # A grid has no grading either, but it is told apart as a mesh, and not as a variant.
        lacks_x = np.isnan(x).all() and chart.x != "grading"
        is_baseline = lacks_x or (varies_a and _has_no_a(cases))
        baseline = str(first.get("variant", "baseline")) if is_baseline else None
        look = styling.look(first.to_dict())
        curves.append(Curve(x, y, singular, untrusted & ~np.isnan(y), look, baseline))
    return curves


def _equals(cases: pd.DataFrame, column: str, text: str) -> Bools:
    values = cases[column] if column in cases else [""] * len(cases)
    return np.array([str(value).lower() == text for value in values], dtype=bool)


def _has_no_a(cases: pd.DataFrame) -> bool:
    return "a" in cases and bool(cases["a"].isna().all())


def as_baselines(curves: list[Curve], names: list[str]) -> list[Curve]:
    """The curves of the named variants lose their markers, and get dashes of their own."""
    return [
        replace(curve, look=Look(curve.look.colour, "", baseline_dashes(names, curve.baseline)))
        if curve.baseline in names
        else curve
        for curve in curves
    ]


def baseline_dashes(names: list[str], name: str | None) -> tuple[float, ...]:
    return BASELINES[names.index(name or "") % len(BASELINES)]


def line_style(look: Look) -> dict[str, Any]:
    dashes = (0, look.dashes) if look.dashes else "-"
    return {"color": look.colour, "marker": look.marker, "linestyle": dashes, "mew": 0}


def draw_panel(axes: Axes, curves: list[Curve], chart: Chart, x: pd.Series) -> int:
    """Returns how many rows of crosses there are at the top."""
    stacked: Counter[float] = Counter()
    for curve in curves:
        style = line_style(curve.look)
        everywhere = np.isnan(curve.x)
        for level in curve.y[everywhere & ~np.isnan(curve.y)]:
            axes.axhline(level, color=curve.look.colour, ls=style["linestyle"], lw=0.8)
        if not is_numeric(x):
            style |= {"linestyle": "", "marker": curve.look.marker or "o", "markersize": 6}
        elif len(curve.x) > 25:
            style["markersize"] = 2.2
        axes.plot(curve.x[~everywhere], curve.y[~everywhere], **style)
        if curve.untrusted.any():
            doubtful = np.where(everywhere, x.max() if is_numeric(x) else 0, curve.x)
            axes.plot(doubtful[curve.untrusted], curve.y[curve.untrusted], color=RED, **UNTRUSTED)
        for place in curve.x[curve.singular & ~everywhere]:
            height = 0.965 - _CROSS_STEP * (stacked[place] % _CROSS_ROWS)
            stacked[place] += 1
            on_top = axes.get_xaxis_transform()
            axes.plot(place, height, transform=on_top, color=curve.look.colour, **SINGULAR)
    if chart.logarithmic and any(np.isfinite(curve.y).any() for curve in curves):
        axes.set_yscale("log")
    _label_x(axes, x)
    axes.grid(True)
    return min(max(stacked.values(), default=0), _CROSS_ROWS)


def finish_y(axes: Axes, cross_rows: int) -> None:
    """Once all is drawn: room for the crosses, and short labels on a short logarithmic axis."""
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    if high - low < 1e-8 * abs(high):  # A constant: do not magnify its round-off.
        low, high = low - 0.01 * abs(low), high + 0.01 * abs(high)
    if cross_rows:
        high += (high - low) * (0.02 + 1.3 * _CROSS_STEP * cross_rows)
    axes.set_ylim(*scale.inverted().transform(np.array([low, high])))
    if axes.get_yscale() == "log" and high - low < 1.7:
        steps = ticker.LogLocator(subs=(1, 2, 5)) if high - low > 0.7 else ticker.MaxNLocator(5)
        axes.yaxis.set_major_locator(steps)
        axes.yaxis.set_major_formatter(_short_labels(*axes.get_ylim()))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def _short_labels(low: float, high: float) -> ticker.Formatter:
    """Plain decimals where they are short, and otherwise powers of ten for the whole axis."""

    def label(value: float, _: object) -> str:
        if low > 5e-4 and high < 1e5:
            return f"{value:.6g}"
        mantissa, exponent = f"{value:.5e}".split("e")
        return rf"${float(mantissa):g}{{\times}}10^{{{int(exponent)}}}$"

    return ticker.FuncFormatter(label)


def _label_x(axes: Axes, x: pd.Series) -> None:
    axes.set_xlabel(axis_label(str(x.name)))
    values = levels(x)
    if not is_numeric(x):
        names = [literal(value_text(value), 20) for value in values]
        axes.set_xticks(range(len(values)), names, rotation=30 if len(names) > 3 else 0)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return
    low, high = min(values), max(values)
    if not np.isfinite(axes.dataLim.intervalx).all():
        axes.update_datalim([(low, 1), (high, 1)], updatey=False)
    geometric = low > 0 and high > 5 * low and np.median(values) < 0.75 * (low + high) / 2
    if not geometric and x.name not in ("h", "n_dofs"):
        return
    axes.set_xscale("log")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    if high < (20 if x.name == "n_dofs" else 200) * low:
        steps = (1, 3) if high > 30 * low or high > 1e4 else (1, 2, 5)
        own = ticker.FixedLocator([float(f"{value:.3g}") for value in values], nbins=4)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps) if high > 7 * low else own)
        axes.xaxis.set_major_formatter(_short_labels(low, high))
