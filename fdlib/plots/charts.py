"""Which charts the sweeps and the measures of a study allow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

_BOX_ERRORS = ("err_l2", "err_h1", "err_multiplier")
_DOMAIN_ERRORS = ("err_l2_domain", "err_h1_domain")
_MOST_PANELS, _MOST_SHEETS = 6, 4
COSTS_DIFFER = {"variant", "grading", "mesh"}  # For one h: these are compared by their unknowns.


@dataclass(frozen=True)
class Chart:
    """Measures against a column. `by_variant` puts a lone measure in a panel for each variant."""

    subject: str
    x: str
    measures: tuple[str, ...]
    logarithmic: bool = True
    by_variant: bool = False
    sheet: int = 1


def choose_charts(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[Chart]:
    """`keys` are the columns that tell the cases apart."""

    def measured(*columns: str) -> tuple[str, ...]:
        return tuple(c for c in columns if c in table and c not in keys and table[c].notna().any())

    def like(prefix: str, suffix: str = "") -> list[str]:
        return [c for c in table if c.startswith(prefix) and c.endswith(suffix)]

    estimates = like("", "_estimate")
    quantities = [c for c in ("integral", *like("flux_"), *like("probe_")) if c not in estimates]
    estimates = [column for column in estimates if not _is_round_off(table, column)]
    errors = {"errors": measured(*_BOX_ERRORS), "domain_errors": measured(*_DOMAIN_ERRORS)}
    axes = [key for key in keys if is_numeric(table[key]) and table[key].nunique() > 1]
    charts = []
    for x in axes or keys[:1]:
        if x == "a":
            first = measured("err_l2", "err_l2_domain")[:1]
            charts.append(Chart("error", x, first, by_variant=True))
        else:
            charts += [Chart(subject, x, measures) for subject, measures in errors.items()]
        if x != "a" or axes == ["a"]:
            charts.append(Chart("quantities", x, measured(*quantities), logarithmic=False))
        if x not in ("a", "ratio"):
            charts.append(Chart("estimates", x, measured(*estimates)))
        # With both swept, each of these is drawn against the one that it depends on most.
        for measure, needless in (("condition", "h"), ("inf_sup", "a")):
            if x != needless or not {"a", "h"} <= set(axes):
                charts.append(Chart(measure, x, measured(measure), by_variant="a" in axes))
    if "h" in axes and "n_dofs" in table and COSTS_DIFFER & set(keys):
        charts += [Chart(subject, "n_dofs", measures) for subject, measures in errors.items()]
        charts.append(Chart("estimates", "n_dofs", measured(*like("err_", "_estimate"))))
    return (sheet for chart in charts for sheet in _sheets(chart))


def _sheets(chart: Chart) -> Iterator[Chart]:
    """Many rings or probes take several figures."""
    for k, first in enumerate(range(0, len(chart.measures), _MOST_PANELS)[:_MOST_SHEETS]):
        measures = chart.measures[first : first + _MOST_PANELS]
        yield replace(chart, measures=measures, sheet=k + 1)


def _is_round_off(table: pd.DataFrame, estimate: str) -> bool:
    """As is the error of a flux that the method conserves exactly."""
    quantity = estimate.removesuffix("_error_estimate")
    return quantity in table and bool(table[estimate].max() < 1e-9 * table[quantity].abs().max())


def is_numeric(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))
