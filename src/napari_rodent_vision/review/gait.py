"""Corrections to stances and strides, the same for footprints and limb.

Each returns a new result with its tables and its verdict up to date. A stance or a stride is named by its paw and any
one of its frames.
"""

from dataclasses import replace
from typing import TypeVar

import pandas as pd

from napari_rodent_vision import analyses
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.edits import (
    ACCEPT,
    EVERY_PAW,
    EXCLUDE,
    REMOVE,
    SET,
    SWAP,
    Edit,
    Span,
    edits_in,
    with_edits,
)
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.gait.timeline import Timeline

Gait = TypeVar("Gait", bound=RecordingResult)


def stances(result: RecordingResult) -> pd.DataFrame:
    """Return `paw, first_frame, last_frame` of each stance. A limb's paw is its side, or `foot` if that is not known.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 20], "last_frame": [11, 31]}))
    >>> rv.review.stances(walk)
      paw  first_frame  last_frame
    0  RH            0          11
    1  RH           20          31
    """
    return timeline_of(result).stances


def move_stance(
    result: Gait, paw: str, frame: int, *, first_frame: int | None = None, last_frame: int | None = None
) -> Gait:
    """Move the touch-down or the lift-off of a stance. Both `first_frame` and `last_frame` are on the ground.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 20], "last_frame": [11, 31]}))
    >>> rv.review.move_stance(walk, "RH", 25, first_frame=17).strides["step_cycle"].tolist()
    [17.0]
    """
    timeline = timeline_of(result)
    old = _stance_at(timeline, paw, frame)
    first = _or(first_frame, old.first_frame)
    last = _or(last_frame, old.last_frame)
    _require_room(timeline, paw, first, last, leaving=old)
    return _edited(result, _edit_of(REMOVE, paw, old), Edit(SET, paw, first, last))


def add_stance(result: Gait, paw: str, first_frame: int, last_frame: int) -> Gait:
    """Add a stance that was missed. If the recording has no place for the paw, the strides beside it get no length.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 40], "last_frame": [11, 51]}))
    >>> len(rv.review.add_stance(walk, "RH", 20, 31).strides)
    2
    """
    _require_room(timeline_of(result), paw, first_frame, last_frame)
    return _edited(result, Edit(SET, paw, first_frame, last_frame))


def delete_stance(result: Gait, paw: str, frame: int) -> Gait:
    """Delete a stance that is none.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 20], "last_frame": [11, 31]}))
    >>> len(rv.review.delete_stance(walk, "RH", 25).contacts)
    1
    """
    timeline = timeline_of(result)
    stance = _stance_at(timeline, paw, frame)
    if len(timeline.stances) == 1:
        raise InputError("a stance to be left", "only this one", "Add the right ones first.")
    return _edited(result, _edit_of(REMOVE, paw, stance))


def split_stance(result: Gait, paw: str, frame: int) -> Gait:
    """Cut a stance in two, of which the second starts at `frame`.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0], "last_frame": [31]}))
    >>> rv.review.split_stance(walk, "RH", 20).contacts["first_frame"].tolist()
    [0, 20]
    """
    stance = _stance_at(timeline_of(result), paw, frame)
    if frame == stance.first_frame:
        expected = f"a frame from {stance.first_frame + 1} to {stance.last_frame}"
        raise InputError(expected, f"frame {frame}", "Go to where the second stance starts.")
    first = Edit(SET, paw, stance.first_frame, frame - 1)
    second = Edit(SET, paw, frame, stance.last_frame)
    return _edited(result, _edit_of(REMOVE, paw, stance), first, second)


def join_stances(result: Gait, paw: str, frame: int) -> Gait:
    """Join a stance to the same paw's next, with the frames between.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 14], "last_frame": [11, 31]}))
    >>> rv.review.join_stances(walk, "RH", 5).contacts["last_frame"].tolist()
    [31]
    """
    timeline = timeline_of(result)
    stance = _stance_at(timeline, paw, frame)
    later = timeline.stances_within(paw, stance.last_frame + 1, timeline.frame_count)
    if not later:
        raise InputError(f"a later stance of {paw}", "none", "Choose the earlier of the two.")
    both = Span(stance.first_frame, later[0].last_frame)
    return _edited(result, _edit_of(REMOVE, paw, both), _edit_of(SET, paw, both))


def rename_stance(result: Gait, paw: str, frame: int, name: str) -> Gait:
    """Give a stance to another paw. If that is down meanwhile, the two swap. Its own name confirms a stance.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> walk = rv.footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 20], "last_frame": [11, 31]}))
    >>> rv.review.rename_stance(walk, "RH", 25, "LH").contacts["paw"].tolist()
    ['RH', 'LH']
    """
    timeline = timeline_of(result)
    stance = _stance_at(timeline, paw, frame)
    _require_paw(timeline, name)
    if name == paw:
        return _edited(result, _edit_of(SET, paw, stance))
    rivals = timeline.stances_within(name, stance.first_frame, stance.last_frame)
    first = min(span.first_frame for span in [stance, *rivals])
    last = max(span.last_frame for span in [stance, *rivals])
    if len(timeline.stances_within(paw, first, last)) > 1:
        found = f"that {name} is down in frames {rivals[0].first_frame} to {rivals[-1].last_frame}, and cannot swap"
        raise InputError(f"one {name} at a time", found, "First split or delete that stance, or swap a span of frames.")
    swap = Edit(SWAP, paw, first, last, name)
    confirmed = [_edit_of(SET, name, stance), *(_edit_of(SET, paw, rival) for rival in rivals)]
    return _held_to(timeline.after_swap(swap, joins=False), _edited(result, swap, *confirmed))


def swap_paws(result: Gait, paw: str, other: str, first_frame: int, last_frame: int) -> Gait:
    """Exchange the names of two paws from `first_frame` to `last_frame`.

    The stances of tracks are found again, without the tracker's jumps, unless you have edited any in those frames.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> footfalls = pd.DataFrame({"paw": ["RH", "LH"], "first_frame": [0, 20], "last_frame": [11, 31]})
    >>> rv.review.swap_paws(rv.footprints.analyze(footfalls), "RH", "LH", 0, 31).contacts["paw"].tolist()
    ['LH', 'RH']
    """
    timeline = timeline_of(result)
    _require_paw(timeline, paw)
    _require_paw(timeline, other)
    _require_frames(timeline, first_frame, last_frame)
    if other == paw:
        raise InputError("two paws to swap", f"{paw} twice", "Choose another.")
    swap = Edit(SWAP, paw, first_frame, last_frame, other)
    earlier = edits_in(result.edits, SET, REMOVE)
    is_edited = any(edit.first_frame <= last_frame and edit.last_frame >= first_frame for edit in earlier)
    swapped = _edited(result, swap)
    if result.kind in ("tracks", "tracked") and not is_edited:
        return swapped
    return _held_to(timeline.after_swap(swap, joins=True), swapped)


def exclude_strides(
    result: Gait, first_frame: int, last_frame: int | None = None, *, paw: str | None = None, reason: str = ""
) -> Gait:
    """Leave out of the means each stride that has the frame, or any up to `last_frame`, of one `paw` or of all.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> stride = rv.limb.analyze("sample_data/simulated_limb_tracks.csv")
    >>> rv.review.exclude_strides(stride, 100, reason="grooming").steps["excluded"].dropna().tolist()
    ['by hand: grooming']
    """
    return _ruled(result, Edit(EXCLUDE, paw or EVERY_PAW, first_frame, _or(last_frame, first_frame), reason.strip()))


def accept_strides(result: Gait, first_frame: int, last_frame: int | None = None, *, paw: str | None = None) -> Gait:
    """Let the same strides count, though they were doubtful or excluded by hand.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> fewer = rv.review.exclude_strides(rv.limb.analyze("sample_data/simulated_limb_tracks.csv"), 100)
    >>> int(rv.review.accept_strides(fewer, 100).steps["excluded"].count())
    0
    """
    return _ruled(result, Edit(ACCEPT, paw or EVERY_PAW, first_frame, _or(last_frame, first_frame)))


def timeline_of(result: Result) -> Timeline:
    """Return the timeline of a result, and refuse one that has none."""
    if not isinstance(result, RecordingResult):
        raise InputError("a result of footprints or limb", f"a {type(result).__name__}", "Give what `analyze` returns.")
    if not result.has_stances:
        raise InputError("a finished analysis", "one that stops at an earlier stage", "Run the remaining stages.")
    return result.timeline()


def _or(frame: int | None, default: int) -> int:
    return default if frame is None else frame


def _edit_of(action: str, paw: str, span: Span) -> Edit:
    return Edit(action, paw, span.first_frame, span.last_frame)


def _require_paw(timeline: Timeline, paw: str) -> None:
    if paw not in timeline.paws:
        raise InputError(f"a paw among {', '.join(timeline.paws)}", repr(paw), "Choose one of these.")


def _require_frames(timeline: Timeline, first_frame: int, last_frame: int) -> None:
    are_whole = pd.api.types.is_integer(first_frame) and pd.api.types.is_integer(last_frame)
    if not are_whole or not 0 <= first_frame <= last_frame < timeline.frame_count:
        expected = f"whole frames in order from 0 to {timeline.frame_count - 1}"
        raise InputError(expected, f"{first_frame} to {last_frame}", "Correct them.")


def _stance_at(timeline: Timeline, paw: str, frame: int) -> Span:
    _require_paw(timeline, paw)
    _require_frames(timeline, frame, frame)
    found = timeline.stances_within(paw, frame, frame)
    if not found:
        raise InputError(f"a stance of {paw} in frame {frame}", "that it is in the air", "Choose one of its frames.")
    return found[0]


def _require_room(timeline: Timeline, paw: str, first_frame: int, last_frame: int, leaving: Span | None = None) -> None:
    """Refuse frames in which the paw has a stance, other than the one that is `leaving` its place."""
    _require_paw(timeline, paw)
    _require_frames(timeline, first_frame, last_frame)
    if timeline.paw_in_view is not None and (timeline.paw_in_view[first_frame : last_frame + 1] != paw).any():
        raise InputError(f"frames in which the {paw} limb is measured", "the other side's", "Use that one's row.")
    for other in timeline.stances_within(paw, first_frame, last_frame):
        if other != leaving:
            found = f"its stance in frames {other.first_frame} to {other.last_frame}"
            raise InputError(f"frames in which {paw} is in the air", found, "Move, join or delete that one.")


def _ruled(result: Gait, ruling: Edit) -> Gait:
    timeline = timeline_of(result)
    if ruling.paw != EVERY_PAW:
        _require_paw(timeline, ruling.paw)
    _require_frames(timeline, ruling.first_frame, ruling.last_frame)
    ruled = _edited(result, ruling, counted_as="strides")
    timeline = ruled.timeline()  # a result of an early release has no strides until it is measured again
    paws = timeline.paws if ruling.paw == EVERY_PAW else [ruling.paw]
    if not any(timeline.strides_within(paw, ruling.first_frame, ruling.last_frame) for paw in paws):
        expected = f"a stride in frames {ruling.first_frame} to {ruling.last_frame}"
        raise InputError(expected, "none", "Choose frames in which the animal walks.")
    return ruled


def _held_to(stances: set[tuple[str, int, int]], result: Gait) -> Gait:
    """Return a result with just these stances. After a swap, the stages may have found others."""
    found = set(result.timeline().stances.itertuples(index=False, name=None))
    edits = [Edit(REMOVE, *stance) for stance in sorted(found - stances)]
    edits += [Edit(SET, *stance) for stance in sorted(stances - found)]
    return replace(_edited(result, *edits), corrections=result.corrections) if edits else result


def _edited(result: Gait, *edits: Edit, counted_as: str = "stances") -> Gait:
    """Record edits as one correction, and measure again. It is counted under no stage, since no run undoes it."""
    pipeline = analyses.pipeline(result.settings.pipeline)
    stage_names = [stage.name for stage in pipeline.stages]
    first_stage = len(stage_names) - 1
    result = result.corrected({counted_as: 1}, edits=with_edits(result.edits, edits))
    for swap in (edit for edit in edits if edit.action == SWAP):
        result.swap_names(swap)
        first_stage = stage_names.index(result.stage_after_swap)
    edited: Gait = pipeline.run(result, pipeline.stages[first_stage:])
    return edited
