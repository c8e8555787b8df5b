"""The annotation widget of each analysis: paws by threshold, joints in order, and a culture tile by tile."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel
from skimage.filters import threshold_otsu
from superqt import QLabeledSlider

from napari_rodent_vision.annotation import proposals
from napari_rodent_vision.annotation.clicks import Tile
from napari_rodent_vision.annotation.planes import plane_file
from napari_rodent_vision.annotation.scoring import scoring_of
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.pixels import to_bytes, to_grey
from napari_rodent_vision.network.evaluate.pages import DRAFT, TILE, cells_among
from napari_rodent_vision.plugin import canvases, view
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.widgets.annotate import AnnotateWidget

_AFTER_DRAFT = "Correct what is wrong, then click Done."
_SUGGESTED_TILES = 12
_TILE_FILL = 0.95  # share of the whole picture's room that a tile on show takes


class _FrameByFrame(AnnotateWidget):
    """Works through a video. The items are frame numbers, and any frame joins them once it is marked."""

    @property
    def frame(self) -> int:
        """The frame on show."""
        return self.nearest_frame(self._frame_count)

    @property
    def _frame_count(self) -> int:
        return self.subject.frame_count or 0

    def suggest_items(self) -> list[int]:
        return proposals.suggest_frames(self._frame_count, self.result)

    def show_list(self) -> None:
        saved_frames = {page.frame or 0 for page in self.store.pages}
        self.items = sorted(saved_frames.union(self.items))
        super().show_list()

    def is_done(self, frame: int) -> bool:
        page = self.saved_page(frame)
        return page is not None and page.done

    def describe(self, frame: int) -> str:
        page = self.saved_page(frame)
        if page is None:
            state = ""
        elif page.done:
            state = page.origin or "imported"
        else:
            state = "begun"
        return f"Frame {frame}   {state}"

    def current_row(self) -> int:
        frame = self.frame
        return self.items.index(frame) if frame in self.items else -1

    def row_beside(self, step: int) -> int:
        if self.frame in self.items:
            return super().row_beside(step)
        next_row = bisect_left(self.items, self.frame)
        return next_row if step > 0 else next_row - 1

    def bring_into_view(self, frame: int) -> None:
        self.go_to_frame(frame)
        self.classes.setCurrentIndex(0)

    def take_draft(self) -> None:
        self.need_canvas()
        figures = self.draft(self.frame)
        page = self.page(self.frame)
        if page.figures and not self.confirm("Replace what is marked in this frame?"):
            return
        self.put(replace(page, figures=figures, origin="accepted", done=False))
        self.say(_AFTER_DRAFT)

    def mark_done(self) -> None:
        self.need_canvas()
        page = self.page(self.frame)
        if self.is_done(self.frame) and self.confirm("This frame is done already. Mark it as not done?"):
            self.store.save(replace(page, done=False))
            self.show_list()
            return
        if not page.figures and not self.confirm("Nothing is marked. Is there no animal in this frame?"):
            return
        self.store.save(replace(page, done=True, origin=page.origin or "drawn"))
        self.move_on()


@dataclass(frozen=True)
class _OutlinedPaw:
    """The last paw that was outlined, which the threshold can still trim. The arrays are (rows, columns).

    `beneath` has the labels that show where the paw is trimmed away.
    """

    frame: int
    name: str
    inside: np.ndarray
    brightness: np.ndarray
    beneath: np.ndarray


class Footprints(_FrameByFrame):
    """Body and tail are outlined. Of a paw's outline, only the bright pixels are kept."""

    pipeline_name = "footprints"
    canvas_class = canvases.Regions
    finished_stage = "contacts"
    hint = "Click round the body, the tail and each paw on the glass, and double-click to close. A paw may be rough."

    def add_tools(self) -> None:
        """Add the slider of the threshold."""
        self._paw: _OutlinedPaw | None = None
        self.threshold = QLabeledSlider(Qt.Orientation.Horizontal)
        self.threshold.setRange(0, 255)
        self.threshold.setToolTip("<p>Within the last paw's outline, pixels this bright or more are paw.</p>")
        self.threshold.valueChanged.connect(self._threshold_moved)
        self.row(QLabel("Threshold"), self.threshold)

    def figure_drawn(self, figure: Figure, frame: int) -> None:
        """Fill an outline. Body and tail leave the paws as they are."""
        if self.canvas is None:
            return
        self._paw = None
        value = self.subject.preset.values[figure.label]
        labels = self.canvas.stack.read(frame)
        inside = self.canvas.inside(figure)
        if figure.label not in PAWS:
            self.canvas.fill(frame, inside & (labels < FIRST_PAW), value)
        elif inside.any():
            brightness = self._brightness(frame)
            self.threshold.setValue(_lowest_bright_level(brightness[inside]))
            beneath = np.where(labels == value, 0, labels)
            self._paw = _OutlinedPaw(frame, figure.label, inside, brightness, beneath)
            self._fill_paw(self._paw)

    def put(self, page: Page) -> None:
        """Show another page, after which the threshold must not paint the last paw again."""
        self._paw = None
        super().put(page)

    def undo(self) -> None:
        """Take back the last change, after which the threshold must not paint the last paw again."""
        self._paw = None
        super().undo()

    def _brightness(self, frame: int) -> np.ndarray:
        """Return what the analysis measures if it has found the background, and else the picture's grey levels."""
        height, width = self.layer.scale[-2:]
        picture = stretched(np.asarray(self.layer.data[frame]), width / height)
        result: Any = self.session.result if self.session else None
        if result is not None and result.scene:
            return result.scene.glow_of_whole(picture)
        full_scale = self.layer.contrast_limits_range[1]
        return to_bytes(to_grey(picture), full_scale)

    def _threshold_moved(self) -> None:
        if self.canvas is None or self._paw is None:
            return
        if self._paw.frame == self.frame:
            self._fill_paw(self._paw)

    def _fill_paw(self, paw: _OutlinedPaw) -> None:
        """Paint the pixels of a paw's outline that reach the threshold, and say what they measure."""
        is_lit = paw.inside & (paw.brightness >= self.threshold.value())
        labels = np.where(is_lit, self.subject.preset.values[paw.name], paw.beneath)
        self.canvas.fill(paw.frame, paw.inside, labels[paw.inside].astype(np.uint8))
        area = is_lit.sum()
        intensity = f"{paw.brightness[is_lit].mean():.1f}" if area else "none"
        self.say(f"{paw.name}: area {area} px, mean intensity {intensity}. Move the threshold until it fits.")


def _lowest_bright_level(levels: np.ndarray) -> int:
    """Return the first level above Otsu's threshold. If all levels are the same, that one counts as bright."""
    threshold = int(threshold_otsu(levels))
    return threshold + 1 if np.ptp(levels) else threshold


class Limb(_FrameByFrame):
    """The joints are clicked in order. Each click chooses the next joint, and the last one finishes the frame."""

    pipeline_name = "limb"
    canvas_class = canvases.Joints
    finished_stage = "angles"
    has_brush = False
    hint = (
        "Click the joints from top to foot; mtp is the ball of the foot, and mcp the knuckle. After the fifth, the "
        "next frame comes up. W skips a hidden joint."
    )

    def add_tools(self) -> None:
        """Add the choice between hind and fore limb."""
        self._frame_seen = -1
        self.chain = QComboBox()
        self.chain.addItems(list(CHAINS))
        self.chain.setToolTip("Choose before you click Start.")
        self.row(QLabel("Limb"), self.chain).setStretch(1, 1)

    def subject_on_show(self) -> Subject:
        """Return the video with the joints of the chosen limb. A result decides which limb that is."""
        if self.session:
            analysed_chain = scoring_of(self.pipeline_name).preset_name(self.session.result)
            self.chain.setCurrentText(analysed_chain)
        return replace(super().subject_on_show(), preset_name=self.chain.currentText())

    def figure_drawn(self, figure: Figure, frame: int) -> None:
        """Go on to the next joint."""
        if self.canvas is not None:
            self.guarded(partial(self.step_class, 1))

    def step_class(self, step: int) -> None:
        """Choose the next (1) or the previous (-1) joint. A step past the last one finishes the frame."""
        index = self.classes.currentIndex() + step
        if 0 <= index < self.classes.count():
            super().step_class(step)
        elif step > 0 and not self.is_done(self.frame):
            self.mark_done()

    def refresh(self) -> None:
        """Also follow the slider to the joint that another frame needs."""
        super().refresh()
        if self.canvas is not None and self.frame != self._frame_seen:
            self._choose_first_missing()

    def undo(self) -> None:
        """Take back the last change, and ask again for a joint that is gone."""
        super().undo()
        self._choose_first_missing()

    def bring_into_view(self, frame: int) -> None:
        """Show a frame, and ask for its first missing joint."""
        super().bring_into_view(frame)
        self._choose_first_missing()

    def _choose_first_missing(self) -> None:
        self._frame_seen = self.frame
        placed = {figure.label for figure in self.canvas.figures(self.frame)}
        missing = [joint for joint in self.canvas.classes if joint not in placed]
        joint = missing[0] if missing else self.canvas.classes[0]
        self.classes.setCurrentText(joint)
        self.canvas.expect(joint)


@dataclass(frozen=True)
class _TileContent:
    """What is marked in one tile: a picture of its `paint`, which is 0 outside it, and the `cells` centred in it."""

    paint: np.ndarray
    cells: list[Figure]

    @property
    def is_empty(self) -> bool:
        return not self.paint.any() and not self.cells

    def is_same_as(self, other: "_TileContent") -> bool:
        return np.array_equal(self.paint, other.paint) and self._rounded_boxes() == other._rounded_boxes()

    def _rounded_boxes(self) -> list[tuple[Any, ...]]:
        return sorted((cell.label, *cell.box().round(2)) for cell in self.cells)


class Network(AnnotateWidget):
    """Works through one picture. The items are rectangles: the suggested tiles, and last the whole picture."""

    pipeline_name = "network"
    canvas_class = canvases.Culture
    finished_stage = "segment"
    starts_with_brush = True
    hint = "In the yellow tile, paint each neurite and cell body, and box each cell. Done makes the rest background."

    @property
    def _whole_picture(self) -> Figure:
        return self.items[-1]

    @property
    def _current_tile(self) -> Figure:
        return self.items[self.current_row()]

    def subject_on_show(self) -> Subject:
        """Return the picture or, of a stack, the plane on show."""
        subject = super().subject_on_show()
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        return replace(subject, file=plane_file(subject.file, given.index), frame_count=None)

    def suggest_items(self) -> list[Figure]:
        """Return the tiles with the most to see, and then the whole picture."""
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        plane = take_channel(given.picture(), "grey")
        whole = Tile.whole(plane.shape)
        best_tiles = proposals.ranked_tiles(plane, self.result)[:_SUGGESTED_TILES]
        smaller_tiles = [tile.figure() for tile in best_tiles if tile != whole]
        return [*smaller_tiles, whole.figure()]

    def figure_drawn(self, figure: Figure, frame: int) -> None:
        """Fill an outline."""
        if self.canvas is None:
            return
        inside = self.canvas.inside(figure)
        if inside.any():
            value = self.subject.preset.values[figure.label]
            self.canvas.painted.data_setitem(np.nonzero(inside), value)

    def _recorded(self, tile: Figure, label: str) -> Figure | None:
        """Return the rectangle that records a tile as finished (`TILE`) or as drafted (`DRAFT`), if there is one."""
        for rectangle in self.canvas.tiles:
            if rectangle.label == label and _is_same_rectangle(rectangle, tile):
                return rectangle
        return None

    def is_done(self, tile: Figure) -> bool:
        """Tell whether a tile is finished, by itself or with the whole picture."""
        return bool(self._recorded(tile, TILE) or self._recorded(self._whole_picture, TILE))

    def describe(self, tile: Figure) -> str:
        """Return where a tile lies and, if it is finished, how that came about."""
        left, top = tile.points[0] + 0.5
        place = "Whole picture" if tile is self._whole_picture else f"Tile at {left:.0f}, {top:.0f}"
        finished = self._recorded(tile, TILE)
        origin = finished.note if finished else ""
        return f"{place}   {origin}"

    def current_row(self) -> int:
        """Return the row that is selected in the list, or else the first."""
        return max(0, self.checklist.currentRow())

    def bring_into_view(self, tile: Figure) -> None:
        """Draw a tile's border, and zoom in on it."""
        self.canvas.show_borders(tile)
        view.show_whole(self.viewer, self.layer)
        x, y, width, height = tile.box()
        camera = self.viewer.scene.camera
        camera.center = self.canvas.painted.data_to_world((y, x))
        camera.zoom *= _TILE_FILL * max(self.canvas.shape) / max(width, height)

    def _content(self, tile: Figure, figures: list[Figure]) -> _TileContent:
        paint = self.canvas.plane_of(figures) * self.canvas.inside(tile)
        cells = [cell for cell in cells_among(figures) if _is_centred_in(cell, tile)]
        return _TileContent(paint, cells)

    def take_draft(self) -> None:
        """Replace what is marked in the current tile with what the analysis has found there."""
        canvas = self.need_canvas()
        tile = self._current_tile
        drafted = self._content(tile, self.draft(None))
        figures = canvas.figures(None)
        marked = self._content(tile, figures)
        if not marked.is_empty and not self.confirm("Replace what is marked in this tile?"):
            return

        values = self.subject.preset.values
        masks = masks_of(canvas.painted.data - marked.paint + drafted.paint, values)
        kept_rectangles = []
        for figure in figures:
            is_replaced = figure in marked.cells or _is_same_rectangle(figure, tile)
            if figure.label not in values and not is_replaced:
                kept_rectangles.append(figure)
        figures = [*masks, *kept_rectangles, *drafted.cells, replace(tile, label=DRAFT)]
        self.put(replace(self.page(None), figures=figures, origin="corrected"))
        self.use_tool()
        self.say(_AFTER_DRAFT)

    def mark_done(self) -> None:
        """Record the current tile as finished and go on, or take that back."""
        canvas = self.need_canvas()
        tile = self._current_tile
        page = self.page(None)
        finished = self._recorded(tile, TILE)
        if finished and self.confirm("This tile is done already. Mark it as not done?"):
            canvas.tiles.remove(finished)
            self.store.save(replace(page, figures=canvas.figures(None)))
            self.show_list()
            return
        if not finished:
            marked = self._content(tile, canvas.figures(None))
            if marked.is_empty and not self.confirm("Nothing is marked. Is this tile all background?"):
                return
            record = replace(tile, note=self._origin(tile, marked))
            others = [rectangle for rectangle in canvas.tiles if not _is_same_rectangle(rectangle, tile)]
            canvas.tiles = [*others, record]
        self.store.save(replace(page, figures=canvas.figures(None), origin=page.origin or "drawn"))
        self.move_on()

    def _origin(self, tile: Figure, marked: _TileContent) -> str:
        """Tell whether a tile was drawn, or began as a draft that was then accepted or corrected."""
        if not self._recorded(tile, DRAFT):
            return "drawn"
        found = scoring_of(self.pipeline_name).draft(self.result, None) if self.result else []
        return "accepted" if marked.is_same_as(self._content(tile, found)) else "corrected"

    def put(self, page: Page) -> None:
        """Save and show a page. Another program's file is taken as complete, unless it has tiles or background."""
        says_what_is_known = any(figure.label in (TILE, "background") for figure in page.figures)
        if not page.origin and not says_what_is_known:
            all_finished = replace(self._whole_picture, note="imported")
            page = replace(page, figures=[*page.figures, all_finished])
        super().put(page)


def _is_same_rectangle(first: Figure, second: Figure) -> bool:
    are_rectangles = first.kind == second.kind == "rectangle"
    return are_rectangles and np.allclose(first.points, second.points)


def _is_centred_in(cell: Figure, tile: Figure) -> bool:
    tile_box = tile.box()
    offset = np.abs(cell.box()[:2] - tile_box[:2])
    half_size = tile_box[2:] / 2
    return bool((offset <= half_size).all())
