"""The graph, the cells and the obstructions, drawn on the whole field and on close-ups."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.imaging.drawing import WHITE, Canvas, Picture, View
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.parts import EDGE_COLOURS, KIND_COLOURS, edge_paths

_OBSTRUCTION_COLOUR = "#F0E442"
_KEY = (
    "green neurites (orange if inferred), blue neurons, amber clusters, pink astrocytes, grey other nuclei, "
    "yellow obstructions"
)
_WHOLE_FIELD_SIZE = 1200  # px on show
_CLOSE_UP_SIZE = 440  # px on show
_CLOSE_UP_SIDE = 14  # soma diameters, which hold a few cells with their neurites
_LEAST_CLOSE_UP_SIDE = 160  # px of the picture
_TYPICAL_CLOSE_UPS = 2
_MOST_DOUBTED_CLOSE_UPS = 4
_CLIPPED = 0.1  # % of the pixels at each end of the range, so that a hot pixel does not darken the picture
_GUTTER = 6  # px between a close-up and its bare twin


def resizable(image: np.ndarray) -> np.ndarray:
    """Return a picture in a type that OpenCV can resize."""
    return image if image.dtype in (np.uint8, np.uint16) else image.astype(np.float32)


def bare_view(image: np.ndarray, view: View) -> np.ndarray:
    """Return a view of a picture in RGB, at a contrast that is the same for all views."""
    step = 1 + max(image.shape) // _CLOSE_UP_SIZE
    sample = np.nan_to_num(image[::step, ::step])
    black, white = np.percentile(sample, [_CLIPPED, 100 - _CLIPPED])
    shown = view.of(resizable(image)).astype(np.float32)
    return to_rgb(shown - black, max(white - black, 1e-9))


@dataclass(frozen=True)
class Overlay:
    """What there is to draw of a culture."""

    image: np.ndarray
    occlusion: np.ndarray
    cell_labels: np.ndarray
    cells: pd.DataFrame
    electrodes: pd.DataFrame
    graph: nx.MultiGraph
    soma_size: float

    def pictures(self, quality: Quality) -> list[Picture]:
        """Return the whole field, then close-ups of what the checks doubt and of typical parts, each also bare."""
        whole_field = self.drawn(View.whole(self.image.shape, _WHOLE_FIELD_SIZE))
        pictures = [Picture(f"The whole field: {_KEY}", whole_field, wide=True)]
        for reason_number, doubt in enumerate(quality.doubts, 1):
            per_doubt = max(1, _MOST_DOUBTED_CLOSE_UPS // len(quality.doubts))
            for x, y in doubt.places[:per_doubt]:
                pictures.append(self._close_up(complex(x, y), reason_number))
        node_places = [complex(node["x"], node["y"]) for _, node in self.graph.nodes(data=True)]
        for place in evenly_spread(np.sort(node_places), _TYPICAL_CLOSE_UPS):
            pictures.append(self._close_up(place))
        return pictures

    def drawn(self, view: View) -> np.ndarray:
        """Return a view of the picture in RGB, with all that was found drawn on it."""
        canvas = Canvas(bare_view(self.image, view), view)
        corner = (round(view.top), round(view.left))
        canvas.outline(self.occlusion[view.box], _OBSTRUCTION_COLOUR, corner)
        for inferred, colour in EDGE_COLOURS.items():
            paths = edge_paths(self.graph, inferred)
            canvas.lines([as_places(path) for path in paths], colour)
        self._draw_cells(canvas, view)
        for pad in self.electrodes.itertuples():
            canvas.ring(complex(pad.x, pad.y), pad.radius / 2, WHITE)
        return canvas.image

    def _draw_cells(self, canvas: Canvas, view: View) -> None:
        """Outline the cells in view. One that was placed by hand has no outline, and gets a ring."""
        labels = self.cell_labels[view.box]
        box_by_label = dict(enumerate(ndimage.find_objects(labels), 1))
        for cell in self.cells.itertuples():
            colour = KIND_COLOURS[cell.kind]
            box = box_by_label.get(cell.cell)
            if box:
                rows, columns = box
                corner = (round(view.top) + rows.start, round(view.left) + columns.start)
                canvas.outline(labels[box] == cell.cell, colour, corner)
            elif values_at(self.cell_labels, np.array([cell.x, cell.y])) != cell.cell:
                canvas.ring(complex(cell.x, cell.y), self.soma_size / 2, colour)

    def _close_up(self, place: complex, reason_number: int | None = None) -> Picture:
        """Return the surroundings of a place, bare on the left and drawn on on the right."""
        side = max(_CLOSE_UP_SIDE * self.soma_size, _LEAST_CLOSE_UP_SIDE)
        view = View.around(place, side, self.image.shape, _CLOSE_UP_SIZE)
        bare = bare_view(self.image, view)
        gutter = np.full((len(bare), _GUTTER, 3), 255, bare.dtype)
        twins = np.hstack([bare, gutter, self.drawn(view)])
        caption = f"Near ({place.real:.0f}, {place.imag:.0f})"
        if reason_number is None:
            return Picture(caption, twins, wide=True)
        return Picture(f"{caption}: reason {reason_number}", twins, doubted=True, wide=True)
