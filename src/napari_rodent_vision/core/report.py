"""`report.html`: one self-contained page per result."""

import base64
import io
from typing import TYPE_CHECKING, Any

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.drawing import jpeg
from napari_rodent_vision.core.quality import COLOURS

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Plot, Result


def render(template: str, **values: Any) -> str:
    """Fill a template of the package. Every value is escaped."""
    from jinja2 import Environment, PackageLoader

    environment = Environment(loader=PackageLoader("napari_rodent_vision", "."), autoescape=True)
    environment.filters["cell"] = cell_text
    return environment.get_template(template).render(version=__version__, verdict_colours=COLOURS, **values)


def render_report(result: "Result") -> str:
    return render(
        "core/report.html.j2",
        result=result,
        pictures=[(picture, base64.b64encode(jpeg(picture.image)).decode()) for picture in result.pictures()],
        numbers=result.key_numbers(),
        figures={title: _png(result, plot) for title, plot in result.plots().items()},
        options=list(result.settings.options()),
        values=result.settings.values(),
    )


def cell_text(value: Any, digits: int = 4) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.{digits}g}" if abs(value) < 10**digits else f"{value:.0f}"
    return str(value)


def _png(result: "Result", plot: "Plot") -> str:
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=(9, 4), layout="constrained"), io.BytesIO()
    plot(result, figure)
    figure.savefig(buffer, format="png", dpi=100)
    return base64.b64encode(buffer.getvalue()).decode()
