"""What the HTML reports and their plots share. Each report is one self-contained page."""

import base64
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.quality import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plot = Callable[["Figure"], None]
BY_FRAME = "by frame"  # the `gid` of a line with a point per frame, which a viewer can follow
PICTURE = "picture"  # the `gid` of axes whose x and y are those of a micrograph
_PAGE_FIGURE_INCHES = (9, 4)  # at the resolution below, this is the width of the report
_PAGE_FIGURE_DPI = 100
_LOW_FIGURE_INCHES = 3.5  # a dock is lower than this, and a page's figure is not
_PNG_LEVEL = 3  # of compression; without a filter, a plot is then about as small as by default, in a third of the time
_POINTS_AT_ONCE = 1000  # of a line that is drawn; ten minutes of joint angles in one piece take over 100 MB


def render(template: str, **values: object) -> str:
    """Fill a template of the package. Every value is escaped."""
    from jinja2 import Environment, PackageLoader

    environment = Environment(loader=PackageLoader("napari_rodent_vision", "."), autoescape=True)
    environment.filters["cell"] = cell_text
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    page = environment.get_template(template)
    return page.render(version=__version__, verdict_colours=COLOURS, **values)


def cell_text(value: object, digits: int = 4) -> str:
    """Word a value for a table: a number to some significant `digits` with no exponent if large, and NaN as nothing.

    Examples
    --------
    >>> [cell_text(value) for value in (0.123456, 123456.7, float("nan"), "RH")]
    ['0.1235', '123457', '', 'RH']
    """
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if abs(value) < 10**digits:
        return f"{value:.{digits}g}"
    return f"{value:.0f}"


def quantity(value: float, unit: str = "") -> str:
    """Word a measurement to three digits.

    Examples
    --------
    >>> quantity(0.20712, "s"), quantity(93.27, "°")
    ('0.207 s', '93.3°')
    """
    number = cell_text(float(value), digits=3)
    return f"{number} {unit}".strip().replace(" °", "°")


def counted(count: int, noun: str) -> str:
    """Word a number of things.

    Examples
    --------
    >>> counted(1, "animal"), counted(5, "animal")
    ('1 animal', '5 animals')
    """
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def is_low(figure: "Figure") -> bool:
    """Tell a figure in a dock, which has no room for panels above each other."""
    return figure.get_figheight() < _LOW_FIGURE_INCHES


def legend(figure: "Figure") -> None:
    """Add a legend on the side where the figure has room."""
    style = {"frameon": False, "fontsize": "small", "columnspacing": 1}
    if is_low(figure):
        figure.legend(loc="outside right center", ncols=1, **style)
    else:
        figure.legend(loc="outside lower center", ncols=4, **style)


def figure_of(plot: Plot) -> "Figure":
    """Draw a plot at the size of a page."""
    from napari_rodent_vision.core.figure import ShowableFigure

    figure = ShowableFigure(figsize=_PAGE_FIGURE_INCHES, dpi=_PAGE_FIGURE_DPI, layout="constrained")
    plot(figure)
    return figure


def pixels_of(plot: Plot, dpi: float) -> np.ndarray:
    """Draw a plot as (rows, columns, RGB)."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure_of(plot))
    canvas.figure.set_dpi(dpi)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def png(plot: Plot) -> bytes:
    """Draw a plot for a report, and return the content of its PNG file."""
    from imagecodecs import PNG, png_encode
    from matplotlib import rc_context

    with rc_context({"agg.path.chunksize": _POINTS_AT_ONCE}):
        pixels = pixels_of(plot, _PAGE_FIGURE_DPI)
    return bytes(png_encode(np.ascontiguousarray(pixels), level=_PNG_LEVEL, filter=PNG.FILTER.NONE))
