"""The review of gait, which footprints and limb share: the timeline, its edits, and the way through the doubts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QComboBox, QLabel, QListWidget, QPushButton

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.kept_strides import count_in_words
from napari_rodent_vision.gait.timeline import Timeline
from napari_rodent_vision.plugin import opengl, view
from napari_rodent_vision.plugin.events import Keys
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.docks import settle_dock
from napari_rodent_vision.plugin.widgets.gait_words import difference_in_words, doubt_in_words, state_of_stride
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import save_button, start_edit, unsaved
from napari_rodent_vision.plugin.widgets.spot_check import spot_check_button
from napari_rodent_vision.plugin.widgets.timeline import TimelineDock
from napari_rodent_vision.plugin.widgets.timeline_drawing import Selection
from napari_rodent_vision.review import gait
from napari_rodent_vision.review.tracked import reaches

_DOCK_NAME = "Timeline (Rodent Vision)"
_DOCK_HEIGHT = 240  # px, as that of the plots, whose place it shares
_MESSAGE_HEIGHT = 165  # px, for the verdict, the key numbers and two lines
_NAME_WIDTH = 40  # px at the least, of the button of a paw
_LIST_HEIGHT = 45  # px at the least
_MOST_LISTED = 300  # doubts; the key N reaches every doubtful stride
_LOOP_FRAME_MS = 50  # slow enough to see a paw land
_MOST_LOOP_FRAMES = 60  # of a stride that are shown, so that one of a high-speed camera takes seconds
_REASONS = ("", "rearing", "grooming", "turning", "poor tracking")
_HINT = "Drag the end of a bar to move it. Click a bar, or drag over a span, and then correct it."


class GaitReview(Panel):
    """Lists the `doubts` of a finished result, and edits its stances. A subclass adds its own of both."""

    has_own_dock = True
    stride_word = "stride"
    paw_names: tuple[str, ...] = ()  # that a stance may be given

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.doubts = pd.DataFrame()
        self._timeline: Timeline | None = None
        self._shown_session: Session | None = None
        self._is_in_view = False
        self._loop = QTimer(self, interval=_LOOP_FRAME_MS, timeout=self._play_on)
        self._holder = TimelineDock()
        self.timeline = self._holder.view
        self.timeline.frame_chosen.connect(self._show_frame)
        self.timeline.selected.connect(self._tell_of_selection)
        self.timeline.stance_moved.connect(self._stance_moved)
        self.viewer.dims.events.point.connect(self._follow_slider)
        self.column.setSpacing(4)
        self._add_doubts()
        self._add_edits()
        self.row(*self.own_tools(), spot_check_button(self))
        self.row(*self.undo_buttons(), save_button(self))
        self.column.addWidget(self.scrolling_message(_MESSAGE_HEIGHT), 1)
        self.row(self.bar, self.cancel)
        self._listen_to_keys()
        self.follow()

    def own_tools(self) -> list[QPushButton]:
        """Return the buttons of the pipeline's own corrections."""
        return []

    def other_doubts(self, result: Any) -> pd.DataFrame:
        """Return `what, first_frame, last_frame, confidence` of what is doubtful beside strides, worst first."""
        raise NotImplementedError

    def _add_doubts(self) -> None:
        self.reason = QComboBox(editable=True)
        self.reason.addItems(_REASONS)
        self.reason.lineEdit().setPlaceholderText("optional")
        self.list = QListWidget(minimumHeight=_LIST_HEIGHT)
        self.list.setSizeAdjustPolicy(QListWidget.SizeAdjustPolicy.AdjustIgnored)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self.visit)
        self.row(
            self.button("Next doubt (N)", f"Play the next doubtful {self.stride_word} in a loop.", self.play_next),
            self.button("Accept (A)", "It counts in the means. In a span, those of all paws do.", self.accept),
            self.button("Exclude (X)", "Leave it out of the means. In a span, those of all paws are.", self.exclude),
        )
        self.row(QLabel("Reason to exclude"), self.reason).setStretch(1, 1)
        self.column.addWidget(self.list, 1)

    def _add_edits(self) -> None:
        self.row(
            self.button("Add", "The paw is on the ground in the marked span (key D).", self._add),
            self.button("Delete", "The selected stance is none (key Delete).", self._delete),
            self.button("Split", "A new stance starts at the frame on show (key S).", self._split),
            self.button("Join", "Join the selected stance to this paw's next (key J).", self._join),
        )
        tip = "Give the selected stance to this paw, or swap the marked span with it. Its own name confirms a stance."
        self._naming = QLabel("Rename to")
        self._name_buttons = {paw: self.button(paw, tip, partial(self._name, paw)) for paw in self.paw_names}
        for button in self._name_buttons.values():
            button.setMinimumWidth(_NAME_WIDTH)
        self.row(self._naming, *self._name_buttons.values())

    def _listen_to_keys(self) -> None:
        actions = {
            "N": self.play_next,
            "A": self.accept,
            "X": self.exclude,
            "D": self._add,
            "S": self._split,
            "J": self._join,
            "Del": self._delete,
            "Backspace": self._delete,
            "Esc": self._loop.stop,
            "Left": partial(self._step, -1),
            "Right": partial(self._step, 1),
            "Ctrl+Z": self._undo,
            "Ctrl+Shift+Z": self._redo,
        }
        guarded = {key: partial(self.guarded, action) for key, action in actions.items()}
        listened_to = [self, self.list, self.timeline, *opengl.canvases_of(self.viewer)]
        Keys(self, listened_to, guarded, is_active=lambda: self._is_in_view)

    # What it shows

    def refresh(self) -> None:
        """Also keep the timeline under the video for as long as this page is in view."""
        super().refresh()
        has_result = self._timeline is not None and self.session is self.recording.session
        is_in_view = has_result and not self.visibleRegion().isEmpty()
        if is_in_view != self._is_in_view:
            self._is_in_view = is_in_view
            self._show_dock() if is_in_view else self._hide_dock()

    def _show_dock(self) -> None:
        dock = self._holder.parent()
        if dock is None:
            dock = self.viewer.window.add_dock_widget(
                self._holder, name=_DOCK_NAME, area="bottom", add_vertical_stretch=False
            )
            self.destroyed.connect(dock.hide)
            settle_dock(dock, _DOCK_HEIGHT, in_front=True)
        dock.show()
        dock.raise_()
        self._follow_slider()

    def _hide_dock(self) -> None:
        self._loop.stop()
        if self._holder.parent() is not None:
            self._holder.parent().hide()

    def result_changed(self) -> None:
        """Draw the timeline of the current result, and list its doubts."""
        self._loop.stop()
        self.list.clear()
        session = self.session
        if session is None or not session.result.has_stances:
            self._timeline = None
            self.say("The timeline appears once the analysis has run.")
            return
        self._timeline = session.result.timeline()
        paw_reaches = reaches(session.result, self._timeline.paws)
        self.timeline.show_timeline(self._timeline, paw_reaches, is_new=session is not self._shown_session)
        self._shown_session = session
        self._keep_selection(self._timeline)
        self._list_doubts(session.result, self._timeline)
        has_names = len(self._timeline.paws) > 1
        self._naming.setVisible(has_names)
        for button in self._name_buttons.values():
            button.setVisible(has_names)
        self.say(_HINT, warnings=unsaved(self))

    def with_result(self, said: str, result: Any) -> str:
        """Return a message between the verdict and the key numbers, which each edit changes."""
        facts = result.key_facts()
        if self._timeline is not None:
            facts[f"{self.stride_word.title()}s"] = count_in_words(self._timeline.strides)
        return verdict.headline(result.quality) + said + verdict.key_facts(facts)

    def _keep_selection(self, timeline: Timeline) -> None:
        """Let go of a selected stance that the timeline no longer has."""
        chosen = self.timeline.selection
        if chosen is not None and chosen.kind == "stance":
            found = timeline.stances_within(chosen.paw, chosen.first_frame, chosen.first_frame)
            self.timeline.selection = Selection("stance", chosen.paw, *found[0][:2]) if found else None

    def _list_doubts(self, result: Any, timeline: Timeline) -> None:
        strides = timeline.strides[timeline.strides["doubtful"].notna()]
        paws = strides["paw"] + " " if len(timeline.paws) > 1 else ""
        words = paws + (f"{self.stride_word} in doubt (" + strides["doubtful"].astype(object) + ")")
        strides = strides[["paw", "first_frame", "last_frame"]].assign(kind="stride", what=words)
        tables = [table[:_MOST_LISTED] for table in (strides, self.other_doubts(result)) if len(table)]
        doubts = pd.concat(tables or [strides], ignore_index=True)
        self.doubts = doubts.reindex(columns=["kind", "paw", "first_frame", "last_frame", "what", "confidence"])
        self.list.addItems([doubt_in_words(doubt) for doubt in self.doubts.itertuples()] or ["Nothing is doubtful."])

    def _tell_of_selection(self) -> None:
        chosen = self.timeline.selection
        self._naming.setText("Swap with" if chosen is not None and chosen.kind == "span" else "Rename to")
        if chosen is None or self._timeline is None:
            self.say(_HINT, warnings=unsaved(self))
            return
        noun = self.stride_word if chosen.kind == "stride" else chosen.kind
        lines = [f"Selected: {chosen.paw} {noun}, frames {chosen.first_frame} to {chosen.last_frame}."]
        if chosen.kind != "span":
            lines += state_of_stride(self._timeline, chosen, self.stride_word)
        self.say(" ".join(lines))

    # Going to frames

    def _follow_slider(self) -> None:
        frame = view.frame_on_show(self.viewer, self.layer) if self._is_in_view else None
        if frame is not None:
            self.timeline.show_frame(frame)

    def _show_frame(self, frame: int) -> None:
        self._loop.stop()
        self.go_to_frame(frame)

    def _step(self, frames: int) -> None:
        self._show_frame(self.timeline.frame + frames)

    def select(self, selection: Selection) -> None:
        """Select a stance, a stride or a span in the timeline, and say what it is."""
        self.timeline.select(selection)
        self._tell_of_selection()

    def visit(self, row: int) -> None:
        """Select what a row of the list is about, and go to its middle frame."""
        if 0 <= row < len(self.doubts) and self._timeline is not None:
            doubt = self.doubts.iloc[row]
            paw = doubt["paw"] if pd.notna(doubt["paw"]) else self._timeline.paws[0]
            self.select(Selection(doubt["kind"], paw, int(doubt["first_frame"]), int(doubt["last_frame"])))
            self._show_frame((doubt["first_frame"] + doubt["last_frame"]) // 2)

    def play_next(self) -> None:
        """Go to the next doubtful stride, and play it in a loop."""
        timeline = gait.timeline_of(self.need_session().result)
        chosen = self.timeline.selection
        stride = (
            timeline.next_doubtful() if chosen is None else timeline.next_doubtful((chosen.first_frame, chosen.paw))
        )
        if stride is None:
            self._loop.stop()
            self.say(f"No {self.stride_word} is doubtful.", warnings=unsaved(self))
            return
        self.select(Selection("stride", stride["paw"], int(stride["first_frame"]), int(stride["last_frame"])))
        self.go_to_frame(stride["first_frame"])
        self._loop.start()

    @property
    def is_playing(self) -> bool:
        """Whether a stride plays in a loop."""
        return self._loop.isActive()

    def _play_on(self) -> None:
        stride = self.timeline.selection
        if stride is not None:
            frame = self.timeline.frame + 1 + (stride.last_frame - stride.first_frame) // _MOST_LOOP_FRAMES
            self.go_to_frame(frame if stride.first_frame <= frame <= stride.last_frame else stride.first_frame)

    # Correcting

    def need_selection(self, *kinds: str) -> Selection:
        """Return what is selected, which must be one of some kinds."""
        chosen = self.timeline.selection
        if chosen is None or chosen.kind not in kinds:
            if kinds[0] == "span":
                raise InputError("a marked span", "none", "Drag over its frames in the timeline, in the paw's row.")
            raise InputError("a selected stance", "none", "Click its bar in the timeline.")
        return chosen

    def accept(self) -> None:
        """Let the selected stride, or all in the marked span, count in the means."""
        self._rule(gait.accept_strides)

    def exclude(self) -> None:
        """Leave the selected stride, or all in the marked span, out of the means."""
        self._rule(partial(gait.exclude_strides, reason=self.reason.currentText()))

    def _rule(self, rule: Callable[..., Any]) -> None:
        chosen = self.need_selection("stance", "stride", "span")
        goes_on = self.play_next if self.is_playing else None
        if chosen.kind == "span":
            self.correct(lambda result: rule(result, chosen.first_frame, chosen.last_frame))
        else:
            self.correct(lambda result: rule(result, chosen.middle_frame, paw=chosen.paw), then=goes_on)

    def _stance_moved(self, old: Selection, new: Selection) -> None:
        frames = {"first_frame": new.first_frame, "last_frame": new.last_frame}
        try:
            self.correct(lambda result: gait.move_stance(result, old.paw, old.first_frame, **frames))
        except InputError as error:
            self.timeline.drop_drag()
            self.say(str(error), problem=True)

    def _add(self) -> None:
        span = self.need_selection("span")
        added = partial(self.timeline.select, span._replace(kind="stance"))
        self.correct(lambda result: gait.add_stance(result, span.paw, span.first_frame, span.last_frame), then=added)

    def _delete(self) -> None:
        stance = self.need_selection("stance")
        self.correct(lambda result: gait.delete_stance(result, stance.paw, stance.first_frame))

    def _split(self) -> None:
        stance = self.need_selection("stance")
        frame = self.timeline.frame
        if not stance.first_frame <= frame <= stance.last_frame:
            raise InputError("a frame of the selected stance", f"frame {frame}", "Click where the second one starts.")
        self.correct(lambda result: gait.split_stance(result, stance.paw, frame))

    def _join(self) -> None:
        stance = self.need_selection("stance")
        self.correct(lambda result: gait.join_stances(result, stance.paw, stance.first_frame))

    def _name(self, paw: str) -> None:
        chosen = self.need_selection("stance", "span")
        if chosen.kind == "span":
            self.correct(lambda result: gait.swap_paws(result, chosen.paw, paw, *chosen[2:]), changes_layers=True)
        else:
            self.correct(
                lambda result: gait.rename_stance(result, chosen.paw, chosen.first_frame, paw),
                changes_layers=True,
                then=partial(self.timeline.select, chosen._replace(paw=paw)),
            )

    def correct(
        self, change: Callable[[Any], Any], changes_layers: bool = False, then: Callable[[], Any] | None = None
    ) -> None:
        """Change the result in a thread. The layers of earlier stages are drawn again only if it `changes_layers`."""
        session = self.need_session()
        before = gait.timeline_of(session.result)

        def done(result: Any) -> None:
            session.commit(self.viewer, result, None if changes_layers else [session.pipeline.stages[-1].name])
            self.refresh()
            if self.session is session and self._timeline is not None:  # or another recording has been opened
                self.say(*difference_in_words(before, self._timeline), warnings=unsaved(self))
                if then is not None:
                    then()

        start_edit(self, change, done)

    def _job_finished(self) -> None:
        super()._job_finished()
        self.timeline.drop_drag()
