"""Which figures a study has, and their files."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.study.figures import bands, doses, effects, growth, heat_map, points, scores
from napari_rodent_vision.study.figures.style import Chart, Look, journal_style
from napari_rodent_vision.study.findings import Series, rows_of, series_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PREFIX = "figure_"  # of every file of a figure
_CAPTIONS = f"{PREFIX}captions.txt"
_MOST_KEY_PARAMETERS = 6  # of an analysis, and as many more with findings: two rows of three each
_DPI = 300  # of a PNG, which is what journals ask for colour


def key_parameters(animals: pd.DataFrame, of_plates: bool) -> list[Series]:
    """Return of each analysis the first key parameters that were measured."""
    units_of = animals.groupby("parameter")["unit"].unique()
    chosen = []
    for analysis in ANALYSES.values():
        names = analysis.dose_parameters if of_plates else analysis.key_parameters
        measured = [Series(name, unit) for name in names for unit in units_of.get(name, ())]
        chosen += measured[:_MOST_KEY_PARAMETERS]
    return chosen


def main_parameters(look: Look) -> list[Series]:
    """Return the user's choice or, without one, the primary outcomes and the key parameters."""
    measured = look.findings.series
    if chosen := [series for name in look.choices.parameters for series in measured if series.parameter == name]:
        return chosen
    primary = [series for series in measured if series.parameter in look.findings.primary]
    return list(dict.fromkeys([*primary, *key_parameters(look.findings.animals, len(look.findings.wells) > 0)]))


def charts_of(look: Look) -> list[Chart]:
    """Return a study's figures. Unless the user has chosen the parameters, those with findings are drawn too."""
    main = main_parameters(look)
    of_cultures = growth.growth_charts(look, main)
    for series in main if len(look.findings.wells) else ():
        of_cultures.append(heat_map.plate_chart(look, series, f"{PREFIX}plate_{safe_name(series.parameter)}"))
    if look.findings.has_doses:
        named = {_name_of(number, series): series for number, series in enumerate(main, 1)}
        return [
            chart for name, series in named.items() for chart in doses.dose_charts(look, series, name)
        ] + of_cultures

    significant = series_in(look.findings.significant)
    further = [series for series in dict.fromkeys(significant) if series not in main and not look.choices.parameters]
    charts = []
    for number, series in enumerate(main + further[:_MOST_KEY_PARAMETERS], 1):
        charts.append(points.parameter_chart(look, series, _name_of(number, series)))
    varying = [series for series in main if rows_of(look.findings.animals, series)["value"].nunique() > 1]
    panels = main if look.choices.parameters else varying
    if len(panels) > 1:
        charts.append(points.panels_chart(look, panels[: points.MOST_PANELS]))
    charts += of_cultures
    return [*charts, *bands.curve_charts(look), *effects.effect_charts(look), *scores.component_charts(look)]


def _name_of(number: int, series: Series) -> str:
    return f"{PREFIX}{number}_{safe_name(series.parameter)}"


def figure_of(chart: Chart) -> "Figure":
    """Draw a chart at its printed size. Its layout is worked out once, and is then the same in every format."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with journal_style():
        figure = Figure(chart.inches, _DPI, layout="constrained")
        FigureCanvasAgg(figure)
        chart.draw(figure)
        figure.draw_without_rendering()
        figure.set_layout_engine(None)
    return figure


def save_charts(charts: list[Chart], folder: Path) -> None:
    """Write each figure as SVG, PDF and PNG with the table of its data, and all captions in one file."""
    for chart in charts:
        figure = figure_of(chart)
        with journal_style():
            figure.savefig(folder / f"{chart.name}.svg", metadata={"Date": None})
            figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})
            figure.savefig(folder / f"{chart.name}.png", dpi=_DPI)
        save_csv(folder / f"{chart.name}.csv", chart.table)
    text = "\n".join(f"{chart.name}\n{chart.caption}\n" for chart in charts)
    (folder / _CAPTIONS).write_text(text, encoding="utf-8")
