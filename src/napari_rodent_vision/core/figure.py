"""A matplotlib figure that a notebook shows."""

import io

from matplotlib.figure import Figure


class ShowableFigure(Figure):
    """A figure that pyplot does not keep alive. A notebook shows a plain one only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()
