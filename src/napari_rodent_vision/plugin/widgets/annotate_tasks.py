"""The annotation widget's presets: paws by threshold, joints in order, and a culture tile by tile."""

from dataclasses import replace
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel
from skimage.filters import threshold_otsu
from superqt import QLabeledSlider

from napari_rodent_vision.annotation import proposals
from napari_rodent_vision.annotation.files import Subject
from napari_rodent_vision.annotation.planes import plane_file
from napari_rodent_vision.annotation.presets import DRAFT, TILE
from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.pixels import to_bytes, to_grey
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.plugin import canvases, view
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.widgets.annotate import AnnotateWidget


class Footprints(AnnotateWidget):
    pipeline_name, canvas_class, finished_stage = "footprints", canvases.Regions, "contacts"
    hint = "Click round the body, the tail and each paw on the glass, and double-click to close. A paw may be rough."

    def add_tools(self) -> None:
        self._paw: tuple[int, str, np.ndarray, np.ndarray, np.ndarray] | None = None
        self.threshold = QLabeledSlider(Qt.Orientation.Horizontal)
        self.threshold.setRange(0, 255)
        self.threshold.setToolTip("<p>Within the last paw's outline, pixels this bright or more are paw.</p>")
        self.threshold.valueChanged.connect(self._trim)
        self.row(QLabel("Threshold"), self.threshold)

    def _brightness(self, frame: int) -> np.ndarray:
        """Return what the analysis measures if it has found the background, and else the picture's grey levels."""
        picture = stretched(np.asarray(self.layer.data[frame]), self.layer.scale[-1] / self.layer.scale[-2])
        scene = self.session and self.session.result.scene
        if scene:
            return scene.glow_of_whole(picture)
        return to_bytes(to_grey(picture), self.layer.contrast_limits_range[1])

    def drawn(self, figure: Figure, frame: int) -> None:
        if self.canvas is None:
            return
        value = self.store.subject.preset.values[figure.label]
        before = self.canvas.stack.read(frame)
        inside = Page("", figures=[figure]).labels({figure.label: 1}, before.shape) > 0
        self._paw = None
        if figure.label not in PAWS:
            self.canvas.fill(frame, inside & (before < FIRST_PAW), value)
        elif inside.any():
            brightness = self._brightness(frame)
            self.threshold.setValue(int(threshold_otsu(brightness[inside])) + bool(np.ptp(brightness[inside])))
            self._paw = frame, figure.label, inside, brightness, np.where(before == value, 0, before)
            self._fill_paw()

    def put(self, page: Page) -> None:
        self._paw = None
        super().put(page)

    def undo(self) -> None:
        self._paw = None
        super().undo()

    def _trim(self) -> None:
        if self.canvas is not None and self._paw is not None and self._paw[0] == self.frame:
            self._fill_paw()

    def _fill_paw(self) -> None:
        if self._paw is not None:
            frame, paw, inside, brightness, before = self._paw
            lit = inside & (brightness >= self.threshold.value())
            self.canvas.fill(frame, inside, np.where(lit, FIRST_PAW + PAWS.index(paw), before)[inside].astype(np.uint8))
            level = f"{brightness[lit].mean():.1f}" if lit.any() else "none"
            self.say(f"{paw}: area {lit.sum()} px, mean intensity {level}. Move the threshold until it fits.")


class Limb(AnnotateWidget):
    pipeline_name, canvas_class, finished_stage, has_brush = "limb", canvases.Joints, "angles", False
    hint = (
        "Click the joints from top to foot; mtp is the ball of the foot, and mcp the knuckle. After the fifth, the "
        "next frame comes up. W skips a hidden joint."
    )

    def add_tools(self) -> None:
        self.chain, self._frame = QComboBox(), -1
        self.chain.addItems(list(CHAINS))
        self.chain.setToolTip("Choose before you click Start.")
        self.row(QLabel("Limb"), self.chain).setStretch(1, 1)

    def subject(self) -> Subject:
        if self.session:
            self.chain.setCurrentText(self.session.result.settings.fit.chain)
        return replace(super().subject(), task=self.chain.currentText())

    def drawn(self, figure: Figure, frame: int) -> None:
        if self.canvas is not None:
            self.guarded(lambda: self.turn(1))

    def turn(self, by: int) -> None:
        if 0 <= self.classes.currentIndex() + by < self.classes.count():
            super().turn(by)
        elif by > 0 and not self.is_done(self.frame):
            self.mark_done()

    def refresh(self) -> None:
        super().refresh()
        if self.canvas is not None and self.frame != self._frame:
            self._take_first_missing()

    def undo(self) -> None:
        super().undo()
        self._take_first_missing()

    def _take_first_missing(self) -> None:
        self._frame, placed = self.frame, {figure.label for figure in self.canvas.figures(self.frame)}
        self.classes.setCurrentText(
            next((name for name in self.canvas.classes if name not in placed), self.canvas.classes[0])
        )
        self.canvas.chosen = self.classes.currentText()
        self.canvas.points.feature_defaults = {"joint": self.canvas.chosen}

    def visit(self, item: Any) -> None:
        super().visit(item)
        self._take_first_missing()


class Network(AnnotateWidget):
    pipeline_name, canvas_class, finished_stage = "network", canvases.Culture, "segment"
    hint = "In the yellow tile, paint each neurite and cell body, and box each cell. Done makes the rest background."

    def subject(self) -> Subject:
        subject, plane = super().subject(), Input.of(self.layer, self.viewer, "network").index
        return replace(subject, file=plane_file(subject.file, plane), frames=None)

    def suggestions(self) -> list[Any]:
        plane = take_channel(Input.of(self.layer, self.viewer, "network").picture(), "grey")
        whole = Figure(TILE, "rectangle", np.array([(0, 0), plane.shape[::-1]]) - 0.5)
        return [tile for tile in proposals.suggest_tiles(plane, self.result) if not _same(tile, whole)] + [whole]

    def drawn(self, figure: Figure, frame: int) -> None:
        if self.canvas is not None:
            inside = Page("", figures=[figure]).labels({figure.label: 1}, self.canvas.shape) > 0
            if inside.any():
                self.canvas.painted.data_setitem(np.nonzero(inside), self.store.subject.preset.values[figure.label])

    def _marked(self, item: Figure, label: str) -> Figure | None:
        return next((own for own in self.canvas.tiles if own.label == label and _same(own, item)), None)

    def is_done(self, item: Any) -> bool:
        return any(self._marked(own, TILE) for own in (item, self.items[-1]))

    def describe(self, item: Any) -> str:
        place = "Whole picture" if item is self.items[-1] else "Tile at {:.0f}, {:.0f}".format(*item.points[0] + 0.5)
        return f"{place}   {done.note if (done := self._marked(item, TILE)) else ''}"

    def position(self) -> int:
        return max(0, self.list.currentRow())

    def visit(self, item: Any) -> None:
        self.canvas.outline_tiles(item)
        view.show_whole(self.viewer, self.layer)
        x, y, *size = item.box()
        camera = self.viewer.scene.camera
        camera.center = self.canvas.painted.data_to_world((y, x))
        camera.zoom *= 0.95 * max(self.canvas.shape) / max(size)

    def _within(self, tile: Figure, figures: list[Figure]) -> tuple[np.ndarray, list[Figure]]:
        shape, values = self.canvas.shape, self.store.subject.preset.values
        inside = Page("", figures=[tile]).labels({TILE: 1}, shape)
        centred = [
            f
            for f in figures
            if f.label in CELL_KINDS and (np.abs(f.box() - tile.box())[:2] <= tile.box()[2:] / 2).all()
        ]
        return Page("", figures=figures).labels(values, shape) * inside, centred

    def take_draft(self) -> None:
        drafted, tile = proposals.draft(self.need_result(), None), self.items[self.position()]
        figures, values = self.canvas.figures(None), self.store.subject.preset.values
        (old, old_cells), (new, new_cells) = self._within(tile, figures), self._within(tile, drafted)
        if (old.any() or old_cells) and not self.confirm("Replace what is marked in this tile?"):
            return
        kept = [f for f in figures if f.label not in values and f not in old_cells and not _same(f, tile)]
        figures = [
            *masks_of(self.canvas.painted.data - old + new, values),
            *kept,
            *new_cells,
            replace(tile, label=DRAFT),
        ]
        self.put(replace(self.page(None), figures=figures, origin="corrected"))
        self.use_tool()
        self.say("Correct what is wrong, then click Done.")

    def mark_done(self) -> None:
        canvas, tile, origin = self.need_canvas(), self.items[self.position()], "drawn"
        (ours, cells), page = self._within(tile, canvas.figures(None)), self.page(None)
        if (done := self._marked(tile, TILE)) and self.confirm("This tile is done already. Mark it as not done?"):
            canvas.tiles.remove(done)
            self.store.save(replace(page, figures=canvas.figures(None)))
            self.show_list()
            return
        if not (ours.any() or cells or done or self.confirm("Nothing is marked. Is this tile all background?")):
            return
        if self._marked(tile, DRAFT):
            theirs, found = self._within(tile, proposals.draft(self.result, None) if self.result else [])
            boxes = [sorted((cell.label, *cell.box().round(2)) for cell in own) for own in (cells, found)]
            origin = "accepted" if np.array_equal(ours, theirs) and boxes[0] == boxes[1] else "corrected"
        if not self._marked(tile, TILE):
            canvas.tiles = [*(own for own in canvas.tiles if not _same(own, tile)), replace(tile, note=origin)]
        self.store.save(replace(page, figures=canvas.figures(None), origin=page.origin or "drawn"))
        self.move_on()

    def put(self, page: Page) -> None:
        """Take in an imported page. Another program's file is taken as complete."""
        if not page.origin and not any(figure.label in (TILE, "background") for figure in page.figures):
            page = replace(page, figures=[*page.figures, replace(self.items[-1], note="imported")])
        super().put(page)


def _same(first: Figure, second: Figure) -> bool:
    return first.kind == second.kind == "rectangle" and np.allclose(first.points, second.points)
