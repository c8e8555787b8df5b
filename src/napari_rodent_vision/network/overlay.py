"""The graph, the cells and the obstructions, drawn on the whole field and on close-ups."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from scipy import ndimage

from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.data.series import middles
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.drawing import WHITE, Canvas, Picture, View
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.network.parts import EDGE_COLOURS, KIND_COLOURS

_OBSTRUCTION = "#F0E442"
_WIDE, _CLOSE_UP = 1200, 440  # px on show
_CLOSE_UP_SIDE, _LEAST_SIDE = 14, 160  # soma diameters, which hold a few cells with their neurites; px
_TYPICAL, _MOST_DOUBTED = 2, 4  # close-ups
_CLIPPED = 0.1  # % of the pixels at each end of the range, so that a hot pixel does not darken the picture
_GUTTER = 6  # px between a close-up and its bare twin


@dataclass(frozen=True)
class Field:
    """What there is to draw of a culture."""

    image: np.ndarray
    occlusion: np.ndarray
    cell_labels: np.ndarray
    cells: pd.DataFrame
    electrodes: pd.DataFrame
    graph: nx.MultiGraph
    soma: float

    def _bare(self, view: View) -> np.ndarray:
        step = 1 + max(self.image.shape) // _CLOSE_UP
        low, high = np.percentile(np.nan_to_num(self.image[::step, ::step]), [_CLIPPED, 100 - _CLIPPED])
        shown = view.of(self.image if self.image.dtype in (np.uint8, np.uint16) else self.image.astype(np.float32))
        return to_rgb(shown.astype(np.float32) - low, max(high - low, 1e-9))

    def picture(self, view: View) -> np.ndarray:
        canvas, corner = Canvas(self._bare(view), view), (round(view.top), round(view.left))
        canvas.outline(self.occlusion[view.box], _OBSTRUCTION, corner)
        for inferred, colour in EDGE_COLOURS.items():
            paths = [edge["path"] for *_, edge in self.graph.edges(data=True) if edge["inferred"] == inferred]
            canvas.lines([path @ [1, 1j] for path in paths], colour)
        labels = self.cell_labels[view.box]
        boxes = dict(enumerate(ndimage.find_objects(labels), 1))
        for cell in self.cells.itertuples():
            if box := boxes.get(cell.cell):
                own = corner[0] + box[0].start, corner[1] + box[1].start
                canvas.outline(labels[box] == cell.cell, KIND_COLOURS[cell.kind], own)
            elif morph.at(self.cell_labels, np.array([cell.x, cell.y])) != cell.cell:  # it was placed by hand
                canvas.ring(complex(cell.x, cell.y), self.soma / 2, KIND_COLOURS[cell.kind])
        for pad in self.electrodes.itertuples():
            canvas.ring(complex(pad.x, pad.y), pad.radius / 2, WHITE)
        return canvas.image

    def _close_up(self, place: complex, reason: int = 0) -> Picture:
        view = View.around(place, max(_CLOSE_UP_SIDE * self.soma, _LEAST_SIDE), self.image.shape, _CLOSE_UP)
        bare = np.pad(self._bare(view), [(0, 0), (0, _GUTTER), (0, 0)], constant_values=255)
        caption = f"Near ({place.real:.0f}, {place.imag:.0f})" + f": reason {reason}" * bool(reason)
        return Picture(caption, np.hstack([bare, self.picture(view)]), doubted=bool(reason), wide=True)

    def pictures(self, quality: Quality) -> list[Picture]:
        """Return the whole field, then close-ups of what the checks doubt and of typical parts, each also bare."""
        key = "green neurites (orange if inferred), blue neurons, amber clusters, pink astrocytes, yellow obstructions"
        found = [Picture(f"The whole field: {key}", self.picture(View.whole(self.image.shape, _WIDE)), wide=True)]
        for count, doubt in enumerate(quality.doubts, 1):
            places = doubt.places[: max(1, _MOST_DOUBTED // len(quality.doubts))]
            found += [self._close_up(complex(*place), count) for place in places]
        nodes = np.sort([complex(own["x"], own["y"]) for _, own in self.graph.nodes(data=True)])
        return found + [self._close_up(place) for place in middles(nodes, _TYPICAL)]
