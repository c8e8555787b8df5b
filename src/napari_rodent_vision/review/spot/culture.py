"""The questions about a culture. Neurites are drawn by their length, and patches and lines from the whole picture."""

from collections.abc import Callable
from typing import Any

import numpy as np

from napari_rodent_vision.core.spot_check import Answer, Question
from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.imaging.drawing import Canvas, View
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import path_length, points_along
from napari_rodent_vision.network.overlay import bare_view
from napari_rodent_vision.network.parts import EDGE_COLOURS, edge_paths, neurons_and_clusters
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.review.spot.prompts import MARK_COLOUR, PICTURE_PX, Dialogue, Kind, Prompt

_USUAL_COUNT = 2  # of cells in a patch or of neurites across a line, which can be told at a glance
# In soma diameters.
_CLOSE_UP = 7
_SURROUNDINGS = 3  # on show beside a patch, a line or an arbor
_PATCH_SIDES = (2.5, 16)  # from one that holds under ten cells, to one in which a cell is still plain to see
_LINE_LENGTHS = (1.5, 12)
_CELL_RING = 0.75
_NEURITE_RING = 0.2

_CELL_COLOUR = "#FF2BD6"  # which stands out from grey, and from most stains

_Drawing = Callable[[Canvas], None]


def _pictures(
    result: Result, middle: complex, side: float, marks: _Drawing, hidden: _Drawing | None = None
) -> Callable:
    """Return what draws a square of the picture with `marks`, which the first step replaces by `hidden`."""
    view = View.around(middle, side, result.shape, PICTURE_PX)

    def picture(step: int) -> np.ndarray:
        canvas = Canvas(bare_view(result.image, view), view)
        if not step:
            marks(canvas)
        elif hidden is not None:
            hidden(canvas)
        return canvas.image

    return picture


def _soma_px(result: Result) -> float:
    return result.derived["soma_size"]


def _place(question: Question) -> complex:
    return complex(question.x, question.y)


def _at(kind: str, place: complex, **more: Any) -> Question:
    return Question(kind=kind, x=round(place.real, 1), y=round(place.imag, 1), **more)


def _ring_cell(canvas: Canvas, result: Result, cell: int, colour: str) -> None:
    row = result.cells.set_index("cell").loc[cell]
    canvas.ring(complex(row["x"], row["y"]), _CELL_RING * max(row["width"], row["height"]), colour, weight=2)


def _draw_cells(result: Result, random: np.random.Generator, count: int) -> list[Question]:
    cells = neurons_and_clusters(result.cells)
    chosen = cells.iloc[random.permutation(len(cells))[:count]]
    return [_at("cell", complex(cell.x, cell.y), cell=cell.cell) for cell in chosen.itertuples()]


def _ask_cell(result: Result, question: Question) -> Dialogue:
    cell = result.cells.set_index("cell").loc[question.cell]
    side = max(cell["width"], cell["height"]) + _CLOSE_UP * _soma_px(result)
    picture = _pictures(result, _place(question), side, lambda on: _ring_cell(on, result, question.cell, MARK_COLOUR))
    what = "the body of just one neuron" if cell["kind"] == "neuron" else "one cluster of neurons"
    is_right = yield Prompt(f"Is what lies in the middle of the ring {what}?", "yes or no", picture)
    return Answer(question=question, value=is_right)


def _draw_patches(result: Result, random: np.random.Generator, count: int) -> list[Question]:
    """Cut the picture into equal patches, and draw among those that are not wholly left out."""
    extent = np.array(result.shape[::-1])
    cell_count = max(len(neurons_and_clusters(result.cells)), 1)
    side = np.clip(np.sqrt(_USUAL_COUNT * extent.prod() / cell_count), *np.multiply(_PATCH_SIDES, _soma_px(result)))
    columns, rows = np.maximum(np.round(extent / side), 1).astype(int)
    width, height = extent / (columns, rows)
    outside = result.outside
    questions = []
    for patch in random.permutation(columns * rows).tolist():
        left = patch % columns * width
        top = patch // columns * height
        if not outside[View(left, top, width, height).box].all():
            middle = complex(left + (width - 1) / 2, top + (height - 1) / 2)
            questions.append(_at("patch", middle, width=round(width, 1), height=round(height, 1)))
        if len(questions) == count:
            break
    return questions


def _ask_patch(result: Result, question: Question) -> Dialogue:
    middle = _place(question)
    corners = (
        middle + np.array([-1, 1, 1, -1]) * question.width / 2 + 1j * np.array([-1, -1, 1, 1]) * question.height / 2
    )
    side = max(question.width, question.height) + _SURROUNDINGS * _soma_px(result)
    cells = neurons_and_clusters(result.cells)
    near = cells["cell"][np.abs(places_in(cells) - middle) < side]

    def frame(canvas: Canvas) -> None:
        _draw_left_out(canvas, result)
        canvas.lines([corners], MARK_COLOUR, closed=True)

    def rings(canvas: Canvas) -> None:
        frame(canvas)
        for cell in near:
            _ring_cell(canvas, result, cell, _CELL_COLOUR)

    text = "How many neurons or clusters have their middle in the frame?"
    count = yield Prompt(text, "count", _pictures(result, middle, side, frame))
    found = 0
    if count and len(near):
        text = f"Of those {count}, how many have a ring of their own?"
        found = yield Prompt(text, "count", _pictures(result, middle, side, rings, frame), most=count)
    return Answer(question=question, value=found, count=count)


def _draw_left_out(canvas: Canvas, result: Result) -> None:
    """Darken what is no part of the analysis, so that nothing is counted there."""
    if result.left_out is not None:
        canvas.image[canvas.view.of(result.left_out.view(np.uint8)) > 0] = 0


def _by_length(paths: list[np.ndarray], random: np.random.Generator, count: int) -> list[tuple[int, complex]]:
    """Draw places evenly along some paths, each with the index of its path."""
    lengths = np.array([path_length(path) for path in paths])
    if not lengths.any():
        return []
    indices = random.choice(len(paths), count, p=lengths / lengths.sum()).tolist()
    return [(index, complex(*points_along(paths[index], random.uniform(0, lengths[index]))[0])) for index in indices]


def _draw_neurites(result: Result, random: np.random.Generator, count: int) -> list[Question]:
    paths = edge_paths(result.graph, inferred=False)
    return [_at("neurite", place) for _, place in _by_length(paths, random, count)]


def _ask_neurite(result: Result, question: Question) -> Dialogue:
    soma_px = _soma_px(result)
    place = _place(question)
    picture = _pictures(
        result, place, _CLOSE_UP * soma_px, lambda on: on.ring(place, _NEURITE_RING * soma_px, MARK_COLOUR)
    )
    is_neurite = yield Prompt("Does a neurite run through the ring?", "yes or no", picture)
    return Answer(question=question, value=is_neurite)


def _draw_lines(result: Result, random: np.random.Generator, count: int) -> list[Question]:
    """Draw lines at any place and angle. By Buffon's rule, a neurite's chance to cross one goes with its length."""
    rows, columns = result.shape
    traced_px = max(result.graph.size("length") / result.units.per_px, 1)
    crossings_per_px = 2 / np.pi * traced_px / (rows * columns)
    length = np.clip(_USUAL_COUNT / crossings_per_px, *np.multiply(_LINE_LENGTHS, _soma_px(result)))
    middles = random.uniform(0, columns - 1, count) + 1j * random.uniform(0, rows - 1, count)
    spans = np.round(length * np.exp(1j * random.uniform(0, np.pi, count)), 1)
    is_analysed = ~values_at(result.outside, middles)
    lines = zip(middles[is_analysed], spans[is_analysed], strict=True)
    return [_at("line", middle, width=span.real, height=span.imag) for middle, span in lines]


def _ask_line(result: Result, question: Question) -> Dialogue:
    middle = _place(question)
    span = complex(question.width, question.height)
    side = abs(span) + _SURROUNDINGS * _soma_px(result)

    def line(canvas: Canvas) -> None:
        _draw_left_out(canvas, result)
        canvas.lines([middle + span * np.array([-0.5, 0.5])], MARK_COLOUR)

    def tracing(canvas: Canvas) -> None:
        canvas.lines([as_places(path) for *_, path in result.graph.edges(data="path")], EDGE_COLOURS[False])
        line(canvas)

    count = yield Prompt("How many neurites cross the line?", "count", _pictures(result, middle, side, line))
    found = 0
    if count:
        text = f"Of those {count}, how many are traced in green there?"
        found = yield Prompt(text, "count", _pictures(result, middle, side, tracing, line), most=count)
    return Answer(question=question, value=found, count=count)


def _draw_owned(result: Result, random: np.random.Generator, count: int) -> list[Question]:
    owned = [(cell, branch) for cell, branches in result.arbors().items() for branch in branches if branch.traced]
    drawn = _by_length([branch.path for _, branch in owned], random, count)
    return [_at("owner", place, cell=owned[index][0]) for index, place in drawn]


def _ask_owner(result: Result, question: Question) -> Dialogue:
    place = _place(question)
    soma = complex(*result.cells.set_index("cell").loc[question.cell, ["x", "y"]])
    side = max(abs(place - soma) + _SURROUNDINGS * _soma_px(result), _CLOSE_UP * _soma_px(result))

    def rings(canvas: Canvas) -> None:
        _ring_cell(canvas, result, question.cell, _CELL_COLOUR)
        canvas.ring(place, _NEURITE_RING * _soma_px(result), MARK_COLOUR)

    text = "Does the neurite in the small ring belong to the cell in the large ring?"
    is_right = yield Prompt(text, "yes or no", _pictures(result, (place + soma) / 2, side, rings))
    return Answer(question=question, value=is_right)


KINDS = {
    "cell": Kind(_draw_cells, _ask_cell),
    "patch": Kind(_draw_patches, _ask_patch),
    "neurite": Kind(_draw_neurites, _ask_neurite),
    "line": Kind(_draw_lines, _ask_line, spare=3),
    "owner": Kind(_draw_owned, _ask_owner, portion=0.5),
}


def can_be_checked(result: object) -> bool:
    """Tell whether these questions can be asked about a finished result. A graph file has no picture to judge by."""
    return isinstance(result, Result) and result.kind != "graph"
