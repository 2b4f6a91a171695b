import itertools

import numpy as np
import pandas as pd
import pytest

from fdlib.plots.curves import draw_curves
from fdlib.plots.saving import save_drawings

H, A = [0.2, 0.1, 0.05], [0.25, 0.1, 0.01]


def table_of(measures, **sweeps):
    """Every value is different, so a drawn point tells which case it came from."""
    cases = [dict(zip(sweeps, v, strict=True)) for v in itertools.product(*sweeps.values())]
    table = pd.DataFrame([{"h": 0.1, "a": 0.1, "variant": "bubbles"} | case for case in cases])
    table.loc[table.variant.isin(["uniform", "subcell"]), "a"] = np.nan
    if "ratio" in table:
        table.loc[table.variant != "uniform", "ratio"] = np.nan
    table = table.drop_duplicates(ignore_index=True).assign(status="ok")
    table["n_dofs"] = (4 / table.h**2).astype(int) + table.index
    for k, measure in enumerate(measures):
        table[measure] = table.h**2 * (1 + 1e-3 * table.index + 1e-5 * k)
    return table


def drawn(table, swept):
    return {drawing.name: drawing for drawing in draw_curves(table, swept)}


def data_lines(axes):
    return [line for line in axes.lines if line.get_color() != "0.45" and line.get_marker() != "x"]


def legend_of(drawing):
    return [text.get_text() for text in drawing.figure.legends[0].get_texts()]


def test_a_convergence_study_has_three_errors_with_guides():
    table = table_of(["err_l2", "err_h1", "err_multiplier"], h=H, a=A)
    drawings = drawn(table, ["h", "a"])
    assert list(drawings) == ["errors_vs_h", "error_vs_a"]
    panels = drawings["errors_vs_h"].figure.axes
    assert [len(data_lines(axes)) for axes in panels] == [3, 3, 3]
    (guide,) = (line for line in panels[0].lines if line.get_color() == "0.45")
    assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(2)
    assert legend_of(drawings["error_vs_a"]) == ["$h$ = 0.2", "$h$ = 0.1", "$h$ = 0.05"]


def test_a_stability_study_shares_axes_and_marks_what_failed():
    table = table_of(["condition", "inf_sup"], h=H, a=A, variant=["bubbles", "plain", "uniform"])
    worst = (table.variant == "plain") & (table.a == 0.01)
    table["condition_trusted"] = ~(worst & (table.h == 0.1))
    table.loc[worst & (table.h == 0.05), ["status", "condition"]] = "singular", np.nan
    drawings = drawn(table, ["h", "a", "variant"])
    assert set(drawings) == {"condition_vs_a", "inf_sup_vs_h"}
    plain, bubbles = drawings["condition_vs_a"].figure.axes
    assert plain.get_ylim() == bubbles.get_ylim()
    assert legend_of(drawings["condition_vs_a"])[3:] == ["uniform", "singular", "not trusted"]
    assert [line.get_xdata()[0] for line in plain.lines if line.get_marker() == "x"] == [0.01]
    (ring,) = (line for line in plain.lines if line.get_markerfacecolor() == "none")
    assert ring.get_ydata().tolist() == table.condition[~table.condition_trusted].tolist()
    levels = {line.get_ydata()[0] for line in bubbles.lines if list(line.get_xdata()) == [0, 1]}
    assert levels == set(table.condition[table.variant == "uniform"])


def test_variants_are_compared_against_the_unknowns():
    table = table_of(["err_l2_domain"], h=H, variant=["bubbles", "subcell"])
    axes = drawn(table, ["h", "variant"])["domain_errors_vs_unknowns"].figure.axes[0]
    assert {x for line in data_lines(axes) for x in line.get_xdata()} == set(table.n_dofs)


def test_estimates_are_labelled_as_such():
    table = table_of(["integral", "integral_error_estimate"], h=H, width=[1.0, 2.0])
    drawings = drawn(table, ["h", "width"])
    assert {"quantities_vs_width", "estimates_vs_h"} <= set(drawings)
    assert "estimated" in drawings["estimates_vs_h"].figure.axes[0].get_ylabel()
    assert "not true errors" in drawings["estimates_vs_h"].caption


SWEEPS = {
    "h": H[:2],
    "a": [0, 0.1],
    "variant": ["plain", "bubbles", "uniform", "subcell"],
    "ratio": [2.0, 3.0],
    "outer": ["neumann", "periodic"],
    "shift": [-1.0, 0.5],
}


@pytest.mark.parametrize(
    "swept", [*itertools.combinations(SWEEPS, 2), ("h", "a", "variant", "ratio"), ("variant",)]
)
def test_every_point_is_one_case_and_every_case_is_a_point(swept):
    table = table_of(["err_l2"], **{key: SWEEPS[key] for key in swept})
    seen = set()
    for drawing in draw_curves(table, list(swept)):
        for line in (line for axes in drawing.figure.axes for line in data_lines(axes)):
            assert len(set(line.get_xdata())) == len(line.get_xdata())
            seen |= set(line.get_ydata())
    assert seen == set(table.err_l2)


def test_cases_stay_apart_when_a_sweep_is_not_declared():
    table = table_of(["err_l2"], h=H, outer=["neumann", "periodic"])
    assert len(data_lines(drawn(table, ["h"])["errors_vs_h"].figure.axes[0])) == 2


@pytest.mark.parametrize(
    "table",
    [
        table_of(["err_l2"], h=[0.1]),
        table_of(["err_l2"], h=H).assign(err_l2=0.0),
        table_of(["err_l2"], h=H).assign(err_l2=np.nan, status="singular"),
        table_of(["err_l2"], h=H).iloc[:0],
    ],
)
def test_nothing_to_draw_gives_no_figure(table):
    assert drawn(table, ["h"]) == {}


def test_users_text_stays_text_in_both_formats(tmp_path):
    table = table_of([r"probe_$\oops$"], h=H, mesh=[r"$\bad{$.msh", "_b.msh"])
    captions = save_drawings(draw_curves(table, ["h", "mesh"]), tmp_path)
    assert r"$\oops$" in captions["quantities_vs_h"]
    assert (tmp_path / "quantities_vs_h.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "quantities_vs_h.pdf").read_bytes().startswith(b"%PDF")


def test_round_off_in_a_conserved_flux_is_not_magnified():
    table = table_of(["integral_error_estimate"], h=H)
    table["flux_0"], table["flux_0_error_estimate"] = -6 + 1e-11 * table.h, 1e-11 * table.h
    drawings = drawn(table, ["h"])
    assert np.ptp(drawings["quantities_vs_h"].figure.axes[0].get_ylim()) > 0.01
    assert len(drawings["estimates_vs_h"].figure.axes) == 1


def test_many_values_of_a_give_a_figure_for_each_variant_with_the_baseline_in_all():
    many = np.linspace(0.01, 0.3, 10)
    table = table_of(["err_l2"], h=H, a=many, variant=["bubbles", "plain", "uniform"])
    drawings = drawn(table, ["h", "a", "variant"])
    assert set(drawings) == {"errors_vs_h-plain", "errors_vs_h-bubbles", "error_vs_a"}
    assert all(legend_of(drawing)[-1] == "uniform" for drawing in drawings.values())


def test_many_rings_take_several_figures():
    drawings = drawn(table_of([f"flux_{k}" for k in range(10)], h=H), ["h"])
    assert {name: len(drawing.figure.axes) for name, drawing in drawings.items()} == {
        "quantities_vs_h": 6,
        "quantities_2_vs_h": 4,
    }


def test_a_grid_is_no_variant_in_a_sweep_over_grading():
    table = table_of(
        ["err_l2"], h=H[:2], mesh=["grid", "gmsh"], grading=[1, 4], variant=["subcell"]
    )
    table["grading"] = table["grading"].where(table["mesh"] == "gmsh")
    table = table.drop_duplicates(["h", "mesh", "grading"])
    drawing = drawn(table, ["mesh", "grading", "h"])["errors_vs_grading"]
    assert "subcell" not in legend_of(drawing)
