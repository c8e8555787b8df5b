"""A parameter as a heat map of each plate."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import counted
from napari_rodent_vision.study.figures import style
from napari_rodent_vision.study.figures.choices import WIDTHS_MM
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.findings import Series, rows_of
from napari_rodent_vision.study.plates.wells import row_name, well_named

_FORMATS = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))  # rows and columns of the usual plates
_PLATES_PER_ROW = 2
_FRAME_MM = 10  # for the title and the columns' numbers
_PLATE_SHARE = 0.76  # of a panel's width, beside the colour bar and the rows' letters
_WELL_SHARE = 0.88  # of the distance between wells
_MOST_LABELS = 12  # along a side
_NO_VALUE = "0.92"


def plate_chart(look: Look, series: Series, name: str) -> Chart:
    """Return one parameter's heat map, at the last time point."""
    every_well = look.at_last_time(look.findings.wells)
    values = rows_of(every_well, series)
    table = every_well.drop_duplicates(["plate", "well"]).drop(
        columns=["parameter", "unit", "value", "percent_of_vehicle"]
    )
    table = table.merge(values[["plate", "well", "value", "percent_of_vehicle"]], "left")
    table[["row", "column"]] = [well_named(well) for well in table["well"]]
    shape = next(shape for shape in _FORMATS if table["row"].max() <= shape[0] and table["column"].max() <= shape[1])
    plate_count = table["plate"].nunique()
    columns = look.choices.columns if plate_count == 1 else 2
    width = WIDTHS_MM[columns] / min(plate_count, _PLATES_PER_ROW)
    height = np.ceil(plate_count / _PLATES_PER_ROW) * (_FRAME_MM + _PLATE_SHARE * width * shape[0] / shape[1])
    label = style.label_of(series)
    timepoint = table["timepoint"].iloc[0]
    caption = (
        f"{label} in each well{f', at {timepoint}' if timepoint else ''}. n = {counted(len(table), 'well')}. A well "
        "without a value, as where no cell is left, is light grey. No test was made."
    )
    return Chart(name, f"Plate: {label}", caption, table, columns, height, partial(_draw, look, table, shape, label))


def _draw(look: Look, table: pd.DataFrame, shape: tuple[int, int], label: str, figure: Any) -> None:
    from matplotlib import colormaps
    from matplotlib.collections import EllipseCollection
    from matplotlib.colors import Normalize

    rows, columns = shape
    plates = table.groupby("plate", sort=False)
    per_row = min(plates.ngroups, _PLATES_PER_ROW)
    scale = Normalize(table["value"].min(), table["value"].max())
    for number, (plate, wells) in enumerate(plates, 1):
        axes = figure.add_subplot(-(-plates.ngroups // per_row), per_row, number)
        discs = partial(EllipseCollection, _WELL_SHARE, _WELL_SHARE, 0, units="xy", offset_transform=axes.transData)
        every_place = np.argwhere(np.ones((columns, rows))) + 1
        axes.add_collection(discs(offsets=every_place, facecolors="none", edgecolors="0.75", linewidths=0.4))
        drawn = discs(
            offsets=wells[["column", "row"]].to_numpy(),
            norm=scale,
            cmap=colormaps["viridis"].with_extremes(bad=_NO_VALUE),
        )
        drawn.set_array(np.ma.masked_invalid(wells["value"].to_numpy(float)))
        drawn.set_urls(look.findings.links_of(wells))
        axes.add_collection(drawn)
        step = -(-columns // _MOST_LABELS)
        axes.set(xlim=(0.4, columns + 0.6), ylim=(rows + 0.6, 0.4), aspect="equal", title=plate)
        axes.set_xticks(range(1, columns + 1, step))
        axes.set_yticks(range(1, rows + 1, step), map(row_name, range(1, rows + 1, step)))
        axes.tick_params(length=0, labeltop=True, labelbottom=False)
        axes.spines[:].set_visible(False)
    figure.colorbar(drawn, ax=figure.axes, label=style.wrapped(label), shrink=0.8)
