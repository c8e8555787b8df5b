"""A dose-response figure: the wells as points on a logarithmic axis, with the fit."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import counted, quantity
from napari_rodent_vision.study.design import SIGNIFICANT
from napari_rodent_vision.study.figures import captions, style
from napari_rodent_vision.study.figures.choices import CONTROL_COLOUR
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.findings import Series, rows_of
from napari_rodent_vision.study.plates.logistic import Logistic
from napari_rodent_vision.study.plates.response import dose_points

_PANELS_PER_ROW = 3
_HEIGHTS_MM = {1: 62, 2: 80}  # of a figure with one panel, by its width in columns
_PANEL_HEIGHT_MM = 48
_MOST_PANELS = 12  # of one figure, which then fills a page
_VEHICLE_GAP = 0.18  # of the doses' range on the axis, between the vehicle and the lowest
_CURVE_POINTS = 100
_POINT_PT = 3.4


def dose_charts(look: Look, series: Series, name: str) -> list[Chart]:
    """Return one parameter's figure, with a panel per compound, at the last time point."""
    findings = look.findings
    wells = look.at_last_time(rows_of(findings.wells, series))
    fits = rows_of(findings.dose_response, series)
    fits = fits[fits["timepoint"].isin(wells["timepoint"])].set_index("group")
    points = dict(dose_points(wells, findings.vehicle))
    groups = [group for group in look.order.groups if group in fits.index]
    charts = []
    for number, first in enumerate(range(0, len(groups), _MOST_PANELS), 1):
        shown = {group: points[group] for group in groups[first : first + _MOST_PANELS]}
        columns = look.choices.columns if len(shown) == 1 else 2
        height = _HEIGHTS_MM[columns] if len(shown) == 1 else _PANEL_HEIGHT_MM * np.ceil(len(shown) / _PANELS_PER_ROW)
        table = pd.concat(
            [
                own.reindex(columns=["plate", "well", "dose", "value"]).assign(group=group)
                for group, own in shown.items()
            ]
        )
        draw = partial(_draw, look, series, shown, fits)
        ending = "" if number == 1 else f"_{number}"
        caption = f"{_caption(series, shown, fits)} {_stars_text(_tests_of(look, series, fits), list(shown))}"
        charts.append(Chart(name + ending, style.label_of(series), caption, table, columns, height, draw))
    return charts


def _caption(series: Series, shown: dict[str, pd.DataFrame], fits: pd.DataFrame) -> str:
    timepoint = fits["timepoint"].iloc[0]
    sentences = [f"{style.label_of(series)} against the dose{f', at {timepoint}' if timepoint else ''}."]
    for group, points in shown.items():
        fit = fits.loc[group]
        per_dose = captions.range_text(points[points["dose"] > 0].groupby("dose").size())
        noun = fit["experimental_unit"]
        sizes = f"n = {per_dose} {noun}s a dose, and {counted(int((points['dose'] == 0).sum()), noun)} of the vehicle"
        sentences.append(f"{group}: each point is a {noun} ({sizes}); {_ec50_text(fit)}.")
    if any(points.attrs["is_scaled"] for points in shown.values()):
        sentences.append("Each plate is scaled so that its vehicle has the mean of all.")
    if not fits.loc[list(shown), "note"].all():
        sentences.append("The curve is a four-parameter logistic fit, and the black bar is the interval of its EC50.")
    return " ".join(sentences)


def _tests_of(look: Look, series: Series, fits: pd.DataFrame) -> pd.DataFrame:
    """Return the tests that were made at the time point of some fits."""
    tests = rows_of(look.findings.statistics, series).dropna(subset="p_adjusted")
    return tests[tests["timepoint"].isin(fits["timepoint"])]


def _stars_text(tests: pd.DataFrame, groups: list[str]) -> str:
    untested = [group for group in groups if group not in set(tests["group"])]
    sentences = []
    if untested != groups:
        sentences.append(f"* marks p < {SIGNIFICANT} against the vehicle (Dunnett's test).")
    if untested:
        sentences.append(f"No dose of {', '.join(untested)} was tested, for want of a vehicle or of wells that vary.")
    return " ".join(sentences)


def _ec50_text(fit: pd.Series) -> str:
    if fit["note"]:
        return f"no EC50 ({fit['note']})"
    interval = f"{quantity(fit['ec50_low'])} to {quantity(fit['ec50_high'])}"
    return f"EC50 {quantity(fit['ec50'], fit['dose_unit'])} (95 % interval {interval})"


def _draw(look: Look, series: Series, shown: dict[str, pd.DataFrame], fits: pd.DataFrame, figure: Any) -> None:
    all_axes = style.panels(figure, len(shown), min(len(shown), _PANELS_PER_ROW))
    tests = _tests_of(look, series, fits)
    tests = tests[tests["p_adjusted"] < SIGNIFICANT]
    highest = max(points["value"].max() for points in shown.values())
    for axes, (group, points) in zip(all_axes, shown.items(), strict=True):
        _draw_compound(axes, look, group, points, fits.loc[group])
        for dose in tests["dose"][tests["group"] == group]:
            axes.text(np.log10(dose), 1, "*", ha="center", va="top", transform=axes.get_xaxis_transform(), fontsize=10)
        axes.set_ylim(min(points["value"].min(), 0), 1.15 * highest if highest > 0 else None)
        axes.set_ylabel(style.wrapped(style.label_of(series)))


def _draw_compound(axes: Any, look: Look, group: str, points: pd.DataFrame, fit: pd.Series) -> None:
    """Draw a panel. Its x is the logarithm of the dose, and the vehicle stands apart on the left."""
    is_vehicle = points["dose"] == 0
    logs = np.log10(points["dose"][~is_vehicle])
    lowest, highest = logs.min(), logs.max()
    vehicle_x = lowest - _VEHICLE_GAP * max(highest - lowest, 1)
    colours = np.where(is_vehicle, CONTROL_COLOUR, look.colour_of(group))
    x = logs.reindex(points.index, fill_value=vehicle_x)
    drawn = axes.scatter(x, points["value"], _POINT_PT**2, colours, alpha=0.75, linewidths=0, zorder=2, clip_on=False)
    if "well" in points:
        drawn.set_urls(look.findings.links_of(points))
    if not fit["note"]:
        along = np.linspace(lowest, highest, _CURVE_POINTS)
        curve = Logistic(**fit[["ec50", "hill", "top", "bottom"]])
        axes.plot(along, curve.at(10**along), color=look.colour_of(group), linewidth=1.3)
        middle = curve.at(np.array([curve.ec50]))[0]
        ends = np.log10([fit["ec50_low"], fit["ec50_high"]])
        axes.plot(ends.clip(lowest, highest), [middle, middle], "|-", color="black", linewidth=0.8, markersize=3)
        axes.set_title(f"EC50 {quantity(curve.ec50, fit['dose_unit'])}")

    powers = np.arange(np.ceil(lowest), np.floor(highest) + 1)
    ticks = powers[:: 1 + len(powers) // 6] if len(powers) > 1 else np.unique([lowest, highest])
    labels = [f"{10**tick:.3g}" for tick in ticks]
    axes.set_xticks([vehicle_x, *ticks] if is_vehicle.any() else ticks, ["0", *labels] if is_vehicle.any() else labels)
    minor = np.log10(np.outer(10 ** np.arange(np.floor(lowest), highest), np.arange(2, 10))).ravel()
    axes.set_xticks(minor[(minor >= lowest) & (minor <= highest)], minor=True)
    axes.set_xlabel(style.with_unit(group, fit["dose_unit"]))
