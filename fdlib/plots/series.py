"""Sorting the cases of a table into figures and curves, so that no two share a point.

An empty setting, such as `a` for a variant that has none, means that the case holds for every
value of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import seaborn as sns

from fdlib.plots.charts import is_numeric
from fdlib.plots.labels import setting_label
from fdlib.plots.style import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY

Settings = dict[str, Any]

_VARIANT_COLOURS = {"uniform": INK, "plain": ORANGE, "bubbles": BLUE, "subcell": GREEN}
_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
_MARKERS = "osD^vP<>"
_DASHES: tuple[tuple[float, ...], ...] = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))
_OTHER_KEYS = (
    *("problem", "variant", "h", "a", "mesh", "grading", "classification", "long_runs"),
    *("ratio", "outer", "solver_option", "case"),
)


def case_keys(table: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """The swept columns that vary, and as many others as it takes to tell all cases apart."""
    keys = [key for key in dict.fromkeys(swept) if key in table and table[key].nunique() > 1]

    def n_distinct(columns: list[str]) -> int:
        return len(table.drop_duplicates(columns)) if columns else 1

    for key in _OTHER_KEYS:
        if key in table and key not in keys and n_distinct([*keys, key]) > n_distinct(keys):
            keys.append(key)
    return keys


def levels(column: pd.Series) -> list[Any]:
    """Numbers from large to small, as meshes are refined; names as they come."""
    values = column.dropna().unique().tolist()
    if column.name == "variant":
        known = [name for name in _VARIANT_COLOURS if name in values]
        return known + [name for name in values if name not in known]
    return sorted(values, reverse=column.name in ("h", "a")) if is_numeric(column) else values


def groups(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[Settings, pd.DataFrame]]:
    """The cases for each combination of values. Those with an empty setting join every group."""
    if not keys:
        return [({}, table)]
    key, values = keys[0], levels(table[keys[0]])
    if not values:
        return groups(table, keys[1:])
    return [
        ({key: value} | settings, rows)
        for value in values
        for settings, rows in groups(table[table[key].isna() | (table[key] == value)], keys[1:])
    ]


@dataclass(frozen=True)
class Look:
    colour: Any = INK
    marker: str = "o"
    dashes: tuple[float, ...] = ()


class Styling:
    """One key is shown by colour and another by line style. The `rest` need separate figures."""

    def __init__(self, table: pd.DataFrame, keys: Sequence[str]) -> None:
        values = {key: levels(table[key]) for key in keys}
        by_count = sorted(keys, key=lambda key: (-len(values[key]), key != "variant"))
        fits = [k for k in by_count if is_numeric(table[k]) or len(values[k]) <= len(_COLOURS)]
        self.colour_key = fits[0] if fits else None
        fits = [k for k in by_count if k != self.colour_key and len(values[k]) <= len(_DASHES)]
        fits.sort(key=lambda key: key != "variant")
        few_colours = self.colour_key is None or len(values[self.colour_key]) <= 6
        self.line_key = fits[0] if fits and few_colours else None
        self.keys = [key for key in (self.colour_key, self.line_key) if key is not None]
        self.rest = [key for key in keys if key not in self.keys]
        self._colours: dict[Any, Any] = {}
        if self.colour_key is not None:
            shown = values[self.colour_key]
            self._colours = dict(zip(shown, _palette(table[self.colour_key], shown), strict=False))
        self._lines = values[self.line_key] if self.line_key is not None else []

    def look(self, settings: Settings) -> Look:
        hue, line = (settings.get(key or "") for key in (self.colour_key, self.line_key))
        colour = self._colours.get(hue, INK if self._colours else BLUE)
        if line in self._lines:
            rank = self._lines.index(line)
            return Look(colour, _MARKERS[rank], _DASHES[rank])
        rank = list(self._colours).index(hue) if hue in self._colours and not self._lines else 0
        return Look(colour, _MARKERS[rank % len(_MARKERS)])

    def legend(self, table: pd.DataFrame) -> list[list[tuple[str, Look]]]:
        """For each key, the entries for the values that these cases have."""
        entries = []
        for key in self.keys:
            looks = [(setting_label(key, v), self.look({key: v})) for v in levels(table[key])]
            if key == self.line_key:
                looks = [(label, Look(INK, look.marker, look.dashes)) for label, look in looks]
            elif self.line_key is not None:
                looks = [(label, Look(look.colour, "")) for label, look in looks]
            entries.append(looks)
        return entries


def _palette(column: pd.Series, values: list[Any]) -> Sequence[Any]:
    if column.name == "variant" and set(values) <= set(_VARIANT_COLOURS):
        return [_VARIANT_COLOURS[name] for name in values]
    if len(values) <= 4 or not is_numeric(column):
        return _COLOURS
    colours: Sequence[Any] = sns.color_palette("viridis", len(values) + 1)[-2::-1]
    return colours
