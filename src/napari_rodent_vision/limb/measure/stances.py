"""A foot's stances, which lie between its swings, and its swings after a person has edited those stances."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.edits import Edit, Span, edited_stances
from napari_rodent_vision.gait.swings import UNSEEN, Swings

FOOT = "foot"  # the name of a paw whose side is not known


class _Event(NamedTuple):
    """A touch-down or a lift-off. The recording's start and end are events without a name."""

    name: str
    frame: int


def stances_of(events: pd.DataFrame, is_seen: np.ndarray, sides: np.ndarray | None) -> list[Span]:
    """Return one limb's stances, from its `event, frame`. One with an unseen end lasts while the foot `is_seen`.

    Examples
    --------
    >>> events = pd.DataFrame({"event": ["lift_off", "touch_down", "lift_off"], "frame": [5, 9, 20]})
    >>> [span[:2] for span in stances_of(events, np.arange(30) >= 2, None)]
    [(2, 4), (9, 19)]
    """
    named = [_Event(name, int(frame)) for name, frame in zip(events["event"], events["frame"], strict=True)]
    if not named:
        return []
    is_break = ~is_seen
    if sides is not None:
        is_break = is_break | np.append(False, sides[1:] != sides[:-1])

    stances = []
    for earlier, later in pairwise([_Event("", 0), *named, _Event("", len(is_seen))]):
        breaks = earlier.frame + np.flatnonzero(is_break[earlier.frame : later.frame])
        lands = earlier.name == "touch_down"
        lifts = later.name == "lift_off"
        changes_side = lands and lifts and sides is not None and sides[earlier.frame] != sides[later.frame]
        if lands and lifts and not changes_side:
            stances.append(Span(earlier.frame, later.frame - 1))
            continue
        if lands:
            stop = int(breaks[breaks > earlier.frame].min(initial=later.frame))
            stances.append(Span(earlier.frame, stop - 1))
        if lifts:
            start = int(breaks[breaks < later.frame - 1].max(initial=earlier.frame - 1)) + 1
            stances.append(Span(start, later.frame - 1))
    return [span for span in stances if span.first_frame <= span.last_frame]


def edited_swings(swings: Swings, edits: list[Edit], is_seen: np.ndarray, sides: np.ndarray | None) -> Swings:
    """Return the swings between the edited stances. An event that was not moved keeps its time between two frames."""
    if not edits:
        return swings
    found = stances_of(swings.table(), is_seen, sides)
    touch_downs = {0: UNSEEN} | {span.first_frame: UNSEEN for span in found}
    touch_downs |= dict(zip(swings.touch_down_frames, swings.touch_down, strict=True))
    lift_offs = {len(is_seen): UNSEEN} | {span.last_frame + 1: UNSEEN for span in found}
    lift_offs |= dict(zip(swings.lift_off_frames, swings.lift_off, strict=True))
    rises = dict(zip(swings.lift_off_frames, swings.rise, strict=True))

    stances = edited_stances(found, edits)
    starts = [span.first_frame for span in stances]
    stops = [span.last_frame + 1 for span in stances]
    lift_off = np.array([UNSEEN, *(lift_offs.get(frame, frame) for frame in stops)], float)
    touch_down = np.array([*(touch_downs.get(frame, frame) for frame in starts), UNSEEN], float)
    rise = np.array([UNSEEN, *(rises.get(frame, frame) for frame in stops)], float)
    hiding = _landings_before_unseen_swings(swings)
    places = [index for index, span in enumerate(stances, 1) if span.first_frame in hiding and not span.is_by_hand]
    lift_off, touch_down, rise = (np.insert(times, places, UNSEEN) for times in (lift_off, touch_down, rise))
    return replace(swings, lift_off=lift_off, touch_down=touch_down, rise=rise)


def _landings_before_unseen_swings(swings: Swings) -> set[int]:
    """Return the first frames of the stances that are really two, with a swing between that was not timed at all."""
    is_unseen = (swings.lift_off[1:] == UNSEEN) & (swings.touch_down[1:] == UNSEEN)
    return set(swings.touch_down_frames[:-1][is_unseen].tolist())
