"""What the HTML reports share. Each is one self-contained page."""

import base64
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.quality import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plot = Callable[["Figure"], None]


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


def png(plot: Plot) -> bytes:
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=(9, 4), layout="constrained"), io.BytesIO()
    plot(figure)
    figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()
