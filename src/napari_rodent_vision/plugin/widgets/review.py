"""The list of what is doubtful, worst first, with the footprints' corrections."""

import weakref
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QListWidget, QSpinBox

from napari_rodent_vision import footprints, limb
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints import review
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.limb import review as limb_review
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import save_button, unsaved
from napari_rodent_vision.progress import Progress


class ReviewWidget(Panel):
    stage = hint = ""
    shows_verdict = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.doubts, self.list = pd.DataFrame(), QListWidget()
        self.list.currentRowChanged.connect(self.visit)
        self.column.addWidget(self.list, 1)
        self.add_tools()
        self.row(
            *self.undo_buttons(),
            save_button(self),
        )
        self.finish(stretch=False)
        self.message.setMinimumHeight(8 * self.fontMetrics().lineSpacing())  # or the buttons would move with its text
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)

    def add_tools(self) -> None:
        """Add the pipeline's corrections."""

    def find_doubts(self, result: Any) -> pd.DataFrame:
        raise NotImplementedError

    def result_changed(self) -> None:
        self.list.clear()
        if self.session is None or self.stage not in (result := self.session.result).done:
            self.say("The list appears once the analysis has run.")
            return
        self.doubts = self.find_doubts(result)
        sure = (
            self.doubts["confidence"].map("   (confidence {:.2f})".format).where(self.doubts["confidence"].notna(), "")
        )
        rows = zip(self.doubts.itertuples(), sure, strict=True)
        self.list.addItems([f"{row.what}, frames {row.first_frame} to {row.last_frame}{note}" for row, note in rows])
        self.say(
            self.hint if len(self.doubts) else "Nothing is doubtful.",
            f"Corrections: {sum(result.corrections.values())}",
            warnings=unsaved(self),
        )

    def visit(self, row: int) -> None:
        if 0 <= row < len(self.doubts):
            own = self.doubts.iloc[row]
            self.go_to_frame((own["first_frame"] + own["last_frame"]) // 2)


class LimbReview(ReviewWidget):
    pipeline_name, stage = "limb", "angles"
    hint = "Click a line to go there, and drag a wrong joint to its place."

    def find_doubts(self, result: limb.Result) -> pd.DataFrame:
        return limb_review.doubts(result)

    def add_tools(self) -> None:
        self.row(self.button("Move joints", "Then drag one to its place. Hold Space to pan.", self._take_joints))

    def visit(self, row: int) -> None:
        super().visit(row)
        if row >= 0:
            self.guarded(self._take_joints)

    def _take_joints(self) -> None:
        session = self.need_session(self.stage)
        if "joints" not in session.layers:
            session.bring_back(self.viewer)
        self.viewer.layers.selection.active = joints = session.layers["joints"]
        joints.visible, joints.mode = True, "select"


class FootprintsReview(ReviewWidget):
    pipeline_name, stage = "footprints", "gait"
    hint = "The least sure come first. Click one to see it, or click its circle."

    def add_tools(self) -> None:
        tip = "Name the contact. Its own name confirms it. If that paw is down elsewhere, the two swap."
        self.row(*(self.button(paw, tip, lambda paw=paw: self._on_contact(review.renamed, paw)) for paw in PAWS))  # type: ignore[misc]
        self.row(
            self.button("Delete", "It is no paw.", lambda: self._on_contact(review.deleted)),
            self.button("Split", "A new contact starts at the frame on show.", self._split),
            self.button("Merge", "Join it to this paw's next contact.", self._merge),
        )
        self.first, self.last = QSpinBox(maximum=10**8), QSpinBox(maximum=10**8)
        flip = self.button("Flip heading", "Swap nose and tail in these frames, and name their paws again.", self._flip)
        self.row(QLabel("Frames"), self.first, QLabel("to"), self.last, flip)
        pick = weakref.WeakMethod(self._pick)
        self.viewer.mouse_drag_callbacks.append(lambda _, event: (method := pick()) and method(event.position))

    def find_doubts(self, result: footprints.Result) -> pd.DataFrame:
        return review.doubts(result) if result.body is not None else pd.DataFrame(columns=["confidence"])

    def _pick(self, position: Any) -> None:
        circles = self.session.layers.get("contacts") if self.session and self.isVisible() else None
        index = circles.get_value(position, world=True) if circles and "contact" in self.doubts else None
        if circles and index is not None:
            self.list.blockSignals(True)
            self.list.setCurrentRow(
                row := int((self.doubts["contact"] == circles.features["contact"].iloc[index]).argmax())
            )
            self.list.blockSignals(False)
            self._select(row)

    def visit(self, row: int) -> None:
        super().visit(row)
        self._select(row)
        number = self.doubts["contact"].iloc[row] if 0 <= row < len(self.doubts) else -1
        if number >= 0 and self.session and (circles := self.session.layers.get("contacts")):
            x, y = self.session.result.contacts.loc[number, ["x", "y"]]
            self.viewer.scene.camera.center = circles.data_to_world((0, y, x))[-2:]

    def _select(self, row: int) -> None:
        if 0 <= row < len(self.doubts) and self.session:
            own, circles = self.doubts.iloc[row], self.session.layers.get("contacts")
            self.first.setValue(int(own["first_frame"]))
            self.last.setValue(int(own["last_frame"]))
            if circles:
                circles.face_color = np.outer(circles.features["contact"] == own["contact"], [1, 1, 1, 0.35])
            self.say(f"Selected: {self.list.item(row).text()}")

    def _merge(self) -> None:
        row, contacts = self.list.currentRow(), self.need_session("gait").result.contacts
        if row >= 0:
            own = self.doubts.iloc[row]
            gaps = contacts["first_frame"][contacts["paw"] == own["what"]] - own["last_frame"] - 1
            if (gap := gaps[gaps >= 0].min()) > 2 and not self.confirm(
                f"The paw is off the glass for {gap} frames. Merge?"
            ):
                return
        self._on_contact(review.merged)

    def _split(self) -> None:
        self._on_contact(review.split, round(self.viewer.dims.point[-3]) if self.viewer.dims.ndim >= 3 else 0)

    def _flip(self) -> None:
        first, last = self.first.value(), self.last.value()
        self._correct(lambda result: review.flipped(result, first, last))

    def _on_contact(self, change: Callable[..., footprints.Result], *arguments: int | str) -> None:
        row = self.list.currentRow()
        if row < 0 or (number := int(self.doubts["contact"].iloc[row])) < 0:
            raise InputError("a selected contact", "none", "Click one in the list.")
        self._correct(lambda result: change(result, number, *arguments))

    def _correct(self, change: Callable[[footprints.Result], footprints.Result]) -> None:
        session = self.need_session("gait")
        if session.result.body is None:
            raise InputError(
                "contacts that were found here", "those of a table", "Correct the table, and open it again."
            )
        if session.corrected()[1]:
            raise InputError("no painting that is not applied", "some", "Click Apply corrections first.")

        def work(progress: Progress) -> Generator[None, None, footprints.Result]:
            result = change(session.result)
            yield
            return session.pipeline.run(result, session.pipeline.stages[-1:], progress)

        def done(result: footprints.Result) -> None:
            row, columns = self.list.currentRow(), ["paw", "first_frame", "last_frame"]
            old, new = (set(own.contacts[columns].itertuples(index=False)) for own in (session.result, result))
            session.commit(self.viewer, result, ["heading", "contacts", "gait"])
            self.refresh()
            if self.session is not session:  # another recording has been opened meanwhile
                return
            self.list.scrollToItem(self.list.item(min(row, self.list.count() - 1)))
            gone, come = (
                ", ".join("{} {}-{}".format(*own) for own in sorted(part)[:6]) for part in (old - new, new - old)
            )
            self.say(
                f"Was: {gone or 'nothing'}. Now: {come or 'nothing'}." if old != new else "No contact has changed.",
                warnings=unsaved(self),
            )

        self.start(work, done, session)
