"""The list of what is doubtful, worst first, with the corrections of footprints and of a limb."""

import weakref
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QLabel, QListWidget, QSpinBox

from napari_rodent_vision import footprints, limb
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints import review as footprints_review
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.limb import review as limb_review
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import save_button, unsaved
from napari_rodent_vision.progress import Progress

_MESSAGE_LINES = 8  # that are always given room, or the buttons would move with the message
_LONGEST_SILENT_MERGE = 2  # frames off the glass between two contacts that are merged without a question
_MOST_CONTACTS_NAMED = 6  # in the message on what a correction has changed
_HIGHEST_FRAME = 10**8
_SELECTED_FILL = (1, 1, 1, 0.35)  # RGBA of the selected contact's circles


class ReviewWidget(Panel):
    """Lists the `doubts` of a result that has run `stage`. A subclass finds them, and adds its corrections."""

    stage = ""
    hint = ""
    shows_verdict = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.doubts = pd.DataFrame()
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.currentRowChanged.connect(self.visit)
        self.column.addWidget(self.list, 1)
        self.add_tools()
        self.row(*self.undo_buttons(), save_button(self))
        self.finish(stretch=False)
        self.message.setMinimumHeight(_MESSAGE_LINES * self.fontMetrics().lineSpacing())
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)

    def add_tools(self) -> None:
        """Add the pipeline's corrections."""

    def find_doubts(self, result: Any) -> pd.DataFrame:
        """Return `what, first_frame, last_frame, confidence` of all that is doubtful, worst first."""
        raise NotImplementedError

    def result_changed(self) -> None:
        """List the doubts of the current result."""
        self.list.clear()
        if self.session is None or self.stage not in self.session.result.done:
            self.say("The list appears once the analysis has run.")
            return
        result = self.session.result
        self.doubts = self.find_doubts(result)
        self.list.addItems([_doubt_in_words(doubt) for doubt in self.doubts.itertuples()])
        hint = self.hint if len(self.doubts) else "Nothing is doubtful."
        correction_count = sum(result.corrections.values())
        self.say(hint, f"Corrections: {correction_count}", warnings=unsaved(self))

    def doubt_at(self, row: int) -> pd.Series | None:
        """Return the doubt in a row of the list, or None where no row is chosen."""
        return self.doubts.iloc[row] if 0 <= row < len(self.doubts) else None

    def visit(self, row: int) -> None:
        """Go to the middle frame of a row's doubt."""
        doubt = self.doubt_at(row)
        if doubt is not None:
            self.go_to_frame((doubt["first_frame"] + doubt["last_frame"]) // 2)


def _doubt_in_words(doubt: Any) -> str:
    text = f"{doubt.what}, frames {doubt.first_frame} to {doubt.last_frame}"
    if pd.isna(doubt.confidence):
        return text
    return f"{text}   (confidence {doubt.confidence:.2f})"


def _doubtful_rows(table: pd.DataFrame, noun: pd.Series | str, first: str, last: str) -> pd.DataFrame:
    """Return as doubts the doubtful rows of a table of strides or steps, whose frames are in two of its columns."""
    columns = {
        "confidence": np.nan,
        "first_frame": table[first],
        "last_frame": table[last],
        "what": noun + " in doubt (" + table["doubtful"].astype(str) + ")",
    }
    doubts = pd.DataFrame(columns)[table["doubtful"].notna()]
    return doubts.astype({"first_frame": int, "last_frame": int})


def _one_list(upper: pd.DataFrame, lower: pd.DataFrame) -> pd.DataFrame:
    """Return one table of doubts above another. An empty one must not change the types of the columns."""
    filled = [table for table in (upper, lower) if len(table)]
    return pd.concat(filled or [lower], ignore_index=True)


class LimbReview(ReviewWidget):
    """Leads to the doubtful frames of a limb, where a joint is corrected by dragging it."""

    pipeline_name = "limb"
    stage = "angles"
    hint = "Click a line to go there, and drag a wrong joint to its place."

    def find_doubts(self, result: limb.Result) -> pd.DataFrame:
        """Return the doubtful steps, which the means leave out, and then the runs of doubtful frames."""
        frames = limb_review.doubts(result)
        if result.steps is None:
            return frames
        steps = _doubtful_rows(result.steps, "step", "lift_off_frame", "end_of_stance_frame")
        return _one_list(steps, frames)

    def add_tools(self) -> None:
        """Add the button that makes the joints draggable."""
        self.row(self.button("Move joints", "Then drag one to its place. Hold Space to pan.", self._select_joints))

    def visit(self, row: int) -> None:
        """Go to a row's frames, ready to drag a joint."""
        super().visit(row)
        if row >= 0:
            self.guarded(self._select_joints)

    def _select_joints(self) -> None:
        session = self.need_session(self.stage)
        if "joints" not in session.layers:
            session.bring_back(self.viewer)
        joints = session.layers["joints"]
        self.viewer.layers.selection.active = joints
        joints.visible = True
        joints.mode = "select"


class FootprintsReview(ReviewWidget):
    """Lists every contact, and renames, deletes, splits or merges the selected one."""

    pipeline_name = "footprints"
    stage = "gait"
    hint = "Doubtful strides come first, then the least sure contacts. Click one to see it, or click its circle."

    def find_doubts(self, result: footprints.Result) -> pd.DataFrame:
        """Return the doubtful strides, and then the contacts and the doubtful headings. A table has no doubts."""
        if result.body is None:
            return pd.DataFrame(columns=["confidence"])
        contacts = footprints_review.doubts(result)
        if result.strides is None:
            return contacts
        strides = _doubtful_rows(result.strides, result.strides["paw"] + " stride", "first_frame", "last_frame")
        return _one_list(strides.assign(contact=-1), contacts)

    def add_tools(self) -> None:
        """Add the corrections of a contact and of the heading, and let a click on a circle select its contact."""
        tip = "Name the contact. Its own name confirms it. If that paw is down elsewhere, the two swap."
        paw_buttons = [self.button(paw, tip, partial(self._rename, paw)) for paw in PAWS]
        self.row(*paw_buttons)
        self.row(
            self.button("Delete", "It is no paw.", self._delete),
            self.button("Split", "A new contact starts at the frame on show.", self._split),
            self.button("Merge", "Join it to this paw's next contact.", self._merge),
        )
        self.first = QSpinBox(maximum=_HIGHEST_FRAME)
        self.last = QSpinBox(maximum=_HIGHEST_FRAME)
        flip = self.button("Flip heading", "Swap nose and tail in these frames, and name their paws again.", self._flip)
        self.row(QLabel("Frames"), self.first, QLabel("to"), self.last, flip)
        self._listen_to_clicks()

    # Selecting a contact

    @property
    def _circles(self) -> Any:
        """The layer with a circle round each paw that is down, or None."""
        return self.session.layers.get("contacts") if self.session else None

    def _listen_to_clicks(self) -> None:
        weak_select = weakref.WeakMethod(self._select_circle_at)  # so that the viewer does not keep this widget alive

        def clicked(viewer: Any, event: Any) -> None:
            select = weak_select()
            if select is not None:
                select(event.position)

        self.viewer.mouse_drag_callbacks.append(clicked)

    def _select_circle_at(self, position: Any) -> None:
        """Select the contact under a click, and stay at the frame on show."""
        circles = self._circles
        if circles is None or not self.isVisible() or "contact" not in self.doubts:
            return
        index = circles.get_value(position, world=True)
        if index is None:
            return
        contact = circles.features["contact"].iloc[index]
        row = int((self.doubts["contact"] == contact).argmax())
        with QSignalBlocker(self.list):
            self.list.setCurrentRow(row)
        self._show_selection(row)

    def visit(self, row: int) -> None:
        """Go to a row's frames, and bring its contact to the middle of the view."""
        super().visit(row)
        self._show_selection(row)
        contact = self._contact_at(row)
        if contact is not None and self.session and self._circles is not None:
            x, y = self.session.result.contacts.loc[contact, ["x", "y"]]
            view.centre_on(self.viewer, self._circles, x, y)

    def _contact_at(self, row: int) -> int | None:
        """Return the number of a row's contact. A row may also be about no contact."""
        doubt = self.doubt_at(row)
        if doubt is None or doubt["contact"] < 0:
            return None
        return int(doubt["contact"])

    def _show_selection(self, row: int) -> None:
        """Fill in a row's frames, and light up its circles."""
        doubt = self.doubt_at(row)
        if doubt is None or self.session is None:
            return
        self.first.setValue(int(doubt["first_frame"]))
        self.last.setValue(int(doubt["last_frame"]))
        circles = self._circles
        if circles is not None:
            is_selected = circles.features["contact"] == doubt["contact"]
            circles.face_color = np.outer(is_selected, _SELECTED_FILL)
        self.say(f"Selected: {self.list.item(row).text()}")

    def _need_contact(self) -> int:
        contact = self._contact_at(self.list.currentRow())
        if contact is None:
            raise InputError("a selected contact", "none", "Click one in the list.")
        return contact

    # Correcting

    def _rename(self, paw: str) -> None:
        contact = self._need_contact()
        self._correct(lambda result: footprints_review.renamed(result, contact, paw))

    def _delete(self) -> None:
        contact = self._need_contact()
        self._correct(lambda result: footprints_review.deleted(result, contact))

    def _split(self) -> None:
        contact = self._need_contact()
        dims = self.viewer.dims
        frame = round(dims.point[-3]) if dims.ndim >= 3 else 0
        self._correct(lambda result: footprints_review.split(result, contact, frame))

    def _merge(self) -> None:
        contacts = self.need_session(self.stage).result.contacts
        contact = self._need_contact()
        gap = _frames_until_next_contact(contacts, self.doubts.iloc[self.list.currentRow()])
        if gap > _LONGEST_SILENT_MERGE and not self.confirm(f"The paw is off the glass for {gap} frames. Merge?"):
            return
        self._correct(lambda result: footprints_review.merged(result, contact))

    def _flip(self) -> None:
        first = self.first.value()
        last = self.last.value()
        self._correct(lambda result: footprints_review.flipped(result, first, last))

    def _correct(self, change: Callable[[footprints.Result], footprints.Result]) -> None:
        """Change the result in a thread, and measure its gait again."""
        session = self.need_session(self.stage)
        if session.result.body is None:
            remedy = "Correct the table, and open it again."
            raise InputError("contacts that were found here", "those of a table", remedy)
        _, stale = session.corrected()
        if stale:
            raise InputError("no painting that is not applied", "some", "Click Apply corrections first.")

        def work(progress: Progress) -> Generator[None, None, footprints.Result]:
            result = change(session.result)
            yield
            return session.pipeline.run(result, session.pipeline.stages[-1:], progress)

        def done(result: footprints.Result) -> None:
            row = self.list.currentRow()
            difference = _difference_in_words(session.result.contacts, result.contacts)
            session.commit(self.viewer, result, ["heading", "contacts", "repair", "gait"])
            self.refresh()
            if self.session is not session:  # another recording has been opened meanwhile
                return
            last_row = self.list.count() - 1
            self.list.scrollToItem(self.list.item(min(row, last_row)))
            self.say(difference, warnings=unsaved(self))

        self.start(work, done, session)


def _frames_until_next_contact(contacts: pd.DataFrame, doubt: pd.Series) -> float:
    """Return for how many frames a contact's paw is off the glass after it, or NaN if it never comes down again."""
    touch_downs = contacts.loc[contacts["paw"] == doubt["what"], "first_frame"]
    gaps = touch_downs - doubt["last_frame"] - 1
    return gaps[gaps >= 0].min()


def _difference_in_words(contacts_before: pd.DataFrame, contacts_now: pd.DataFrame) -> str:
    """Return which contacts a correction has taken away, and which it has brought."""
    columns = ["paw", "first_frame", "last_frame"]
    before = set(contacts_before[columns].itertuples(index=False))
    now = set(contacts_now[columns].itertuples(index=False))
    if before == now:
        return "No contact has changed."
    return f"Was: {_contacts_in_words(before - now)}. Now: {_contacts_in_words(now - before)}."


def _contacts_in_words(contacts: set[tuple[str, int, int]]) -> str:
    named = sorted(contacts)[:_MOST_CONTACTS_NAMED]
    texts = [f"{paw} {first}-{last}" for paw, first, last in named]
    return ", ".join(texts) or "nothing"
