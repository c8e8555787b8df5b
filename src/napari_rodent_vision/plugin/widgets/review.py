"""The review pages of footprints and of a limb: what each adds to the timeline that they share."""

from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QPushButton

from napari_rodent_vision import footprints, limb
from napari_rodent_vision.footprints import review as footprints_review
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.limb import review as limb_review
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.events import on_click
from napari_rodent_vision.plugin.widgets.gait_review import GaitReview
from napari_rodent_vision.plugin.widgets.timeline_drawing import Selection

_SURE = 0.9  # the confidence from which a contact is not worth a look
_SELECTED_FILL = (1, 1, 1, 0.35)  # RGBA of the selected contact's circles


class LimbReview(GaitReview):
    """Also leads to the doubtful frames of a limb, where a joint is corrected by dragging it."""

    pipeline_name = "limb"
    stride_word = "step"
    paw_names = ("left", "right")

    def other_doubts(self, result: limb.Result) -> pd.DataFrame:
        """Return the runs of frames whose joints are doubtful."""
        return limb_review.doubts(result).assign(kind="span")

    def own_tools(self) -> list[QPushButton]:
        """Return the button that makes the joints draggable."""
        return [self.button("Move joints", "Then drag one to its place. Hold Space to pan.", self._select_joints)]

    def visit(self, row: int) -> None:
        """Go to a row's frames, ready to drag a joint."""
        super().visit(row)
        if row >= 0:
            self.guarded(self._select_joints)

    def _select_joints(self) -> None:
        session = self.need_session("angles")
        if "joints" not in session.layers:
            session.bring_back(self.viewer)
        joints = session.layers["joints"]
        self.viewer.layers.selection.active = joints
        joints.visible = True
        joints.mode = "select"


class FootprintsReview(GaitReview):
    """Also lists the least sure contacts, selects one by a click on its circle, and flips the heading."""

    pipeline_name = "footprints"
    paw_names = PAWS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        on_click(self.viewer, self._select_circle_at)

    def other_doubts(self, result: footprints.Result) -> pd.DataFrame:
        """Return the contacts whose names are not sure, and the doubtful headings. A table has no doubts."""
        if result.body is None:
            return pd.DataFrame()
        doubts = footprints_review.doubts(result)
        doubts = doubts[doubts["confidence"] < _SURE]
        is_contact = doubts["contact"] >= 0
        return doubts.assign(kind=np.where(is_contact, "stance", "span"), paw=doubts["what"].where(is_contact))

    def own_tools(self) -> list[QPushButton]:
        """Return the button that corrects the heading."""
        tip = "Swap nose and tail in the marked span, and name its paws again."
        return [self.button("Flip heading", tip, self._flip)]

    @property
    def _circles(self) -> Any:
        """The layer with a circle round each paw that is down, or None."""
        return self.session.layers.get("contacts") if self.session else None

    def _select_circle_at(self, position: Any) -> None:
        """Select the contact under a click, and stay at the frame on show."""
        circles = self._circles
        if circles is None or self.session is None or not self.isVisible():
            return
        index = circles.get_value(position, world=True)
        if index is not None:
            contact = self.session.result.contacts.loc[circles.features["contact"].iloc[index]]
            self.select(Selection("stance", contact["paw"], int(contact["first_frame"]), int(contact["last_frame"])))

    def select(self, selection: Selection) -> None:
        """Also light up the circles of a selected contact."""
        super().select(selection)
        circles = self._circles
        if circles is not None and selection.kind == "stance":
            is_meanwhile = (circles.data[:, 0] >= selection.first_frame) & (circles.data[:, 0] <= selection.last_frame)
            circles.face_color = np.outer(is_meanwhile & (circles.features["paw"] == selection.paw), _SELECTED_FILL)

    def visit(self, row: int) -> None:
        """Go to a row's frames, and bring its paw to the middle of the view."""
        super().visit(row)
        chosen = self.timeline.selection
        if row < 0 or chosen is None or chosen.kind == "span" or self.session is None or self._circles is None:
            return
        contacts = self.session.result.contacts
        is_meant = (contacts["paw"] == chosen.paw) & (contacts["first_frame"] == chosen.first_frame)
        for x, y in contacts.loc[is_meant, ["x", "y"]].dropna().to_numpy():
            view.centre_on(self.viewer, self._circles, x, y)

    def _flip(self) -> None:
        span = self.need_selection("span", "stance", "stride")
        pipeline = self.need_session().pipeline

        def flip(result: footprints.Result) -> footprints.Result:
            flipped = footprints_review.flipped(result, span.first_frame, span.last_frame)
            return pipeline.run(flipped, pipeline.stages[-1:])

        self.correct(flip, changes_layers=True)
