"""What the HTML reports share. Each is one self-contained page."""

import base64
import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.quality import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plot = Callable[["Figure"], None]
BY_FRAME = "by frame"  # the `gid` of a line with a point per frame, which a viewer can follow
PICTURE = "picture"  # the `gid` of axes whose x and y are those of a micrograph
_LOW = 3.5  # inches
_POINTS_AT_ONCE = 1000  # of a line that is drawn; ten minutes of joint angles in one piece take over 100 MB


def render(template: str, **values: object) -> str:
    """Fill a template of the package. Every value is escaped."""
    from jinja2 import Environment, PackageLoader

    environment = Environment(loader=PackageLoader("napari_rodent_vision", "."), autoescape=True)
    environment.filters |= {"cell": cell_text, "base64": lambda content: base64.b64encode(content).decode()}
    return environment.get_template(template).render(version=__version__, verdict_colours=COLOURS, **values)


def cell_text(value: object, digits: int = 4) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.{digits}g}" if abs(value) < 10**digits else f"{value:.0f}"
    return str(value)


def quantity(value: float, unit: str = "") -> str:
    """Word a measurement to three digits, as in "0.207 s"."""
    return f"{cell_text(float(value), 3)} {unit}".strip().replace(" °", "°")


def is_low(figure: "Figure") -> bool:
    """Tell a figure in a dock, which has no room for panels above each other."""
    return figure.get_figheight() < _LOW


def legend(figure: "Figure") -> None:
    """Add a legend on the side where the figure has room."""
    place: Any = "outside right center" if is_low(figure) else "outside lower center"
    figure.legend(loc=place, ncols=1 if is_low(figure) else 4, frameon=False, fontsize="small", columnspacing=1)


def figure_of(plot: Plot) -> "Figure":
    """Draw a plot at the size of a page."""
    from matplotlib.figure import Figure

    plot(figure := Figure(figsize=(9, 4), dpi=100, layout="constrained"))
    return figure


def png(plot: Plot) -> bytes:
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with rc_context({"agg.path.chunksize": _POINTS_AT_ONCE}):
        FigureCanvasAgg(figure_of(plot)).print_png(buffer := io.BytesIO())  # `savefig` would draw it twice
    return buffer.getvalue()
