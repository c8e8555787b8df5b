"""The questions about gait. Stances are drawn from the strides that the means rest on, and moments from all frames."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from napari_rodent_vision.core.spot_check import Answer, Question
from napari_rodent_vision.gait.kept_strides import is_kept
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.limb.measure.stances import FOOT
from napari_rodent_vision.limb.result import Result as LimbResult
from napari_rodent_vision.review.spot.gait_pictures import can_be_shown, pictures_of, shown_of
from napari_rodent_vision.review.spot.prompts import Dialogue, Kind, Prompt

_PAWS_IN_WORDS = {
    "RF": "the right fore paw",
    "LF": "the left fore paw",
    "RH": "the right hind paw",
    "LH": "the left hind paw",
    "left": "the left foot",
    "right": "the right foot",
    FOOT: "the foot",
}
_FARTHEST_START = 0.2  # of its stance from an event, at which the search for it starts, so that it is not given away
_LEAST_FARTHEST_FRAMES = 2
_MS_PER_S = 1000


def _counted_stances(result: RecordingResult, random: np.random.Generator, count: int) -> pd.DataFrame:
    """Return a sample of the stances that begin within a stride that is in the means."""
    timeline, _ = shown_of(result)
    kept = timeline.strides.loc[is_kept(timeline.strides), ["paw", "first_frame", "last_frame"]]
    kept = kept.rename(columns={"last_frame": "stride_end"})
    stances = pd.merge_asof(timeline.stances, kept, on="first_frame", by="paw")
    counted = stances[stances["first_frame"] <= stances["stride_end"]]
    return counted.iloc[random.permutation(len(counted))[:count]]


def _prompt(result: RecordingResult, question: Question, text: str, first_shown: int, is_ringed: bool) -> Prompt:
    """Return a question about a paw as one for yes or no. A ring marks where a video's result has that paw."""
    _, footage = shown_of(result)
    ring = None
    if is_ringed and question.paw in PAWS:
        ring = complex(footage.places[question.frame, PAWS.index(question.paw)])
    paw = _PAWS_IN_WORDS[question.paw]
    if result.frames is None:
        paw = "the paw in the ring"
    elif ring is not None and np.isfinite(ring):
        paw += ", in the ring,"
    pictures = cache(partial(pictures_of, result, question.paw, first_shown, ring))
    steps = range(-first_shown, result.frame_count - first_shown)
    return Prompt(text.format(paw=paw), "yes or no", lambda step: pictures()(step), steps)


def _draw_stances(result: RecordingResult, random: np.random.Generator, count: int) -> list[Question]:
    stances = _counted_stances(result, random, count)
    middles = (stances["first_frame"] + stances["last_frame"]) // 2
    return [Question(kind="stance", paw=paw, frame=frame) for paw, frame in zip(stances["paw"], middles, strict=True)]


def _ask_stance(result: RecordingResult, question: Question) -> Dialogue:
    is_real = yield _prompt(result, question, "Is {paw} on the ground?", question.frame, is_ringed=True)
    return Answer(question=question, value=is_real)


def _draw_moments(result: RecordingResult, random: np.random.Generator, count: int) -> list[Question]:
    timeline, _ = shown_of(result)
    paws = timeline.paws
    questions = []
    for frame in random.choice(result.frame_count, min(count, result.frame_count), replace=False).tolist():
        paw = paws[random.integers(len(paws))]
        if timeline.paw_in_view is not None:
            paw = timeline.paw_in_view[frame]
        questions.append(Question(kind="moment", paw=paw, frame=frame))
    return questions


def _ask_moment(result: RecordingResult, question: Question) -> Dialogue:
    is_down = yield _prompt(result, question, "Is {paw} on the ground?", question.frame, is_ringed=False)
    timeline, _ = shown_of(result)
    is_found = bool(timeline.stances_within(question.paw, question.frame, question.frame))
    return Answer(question=question, value=is_down and is_found, count=is_down)


def _draw_events(kind: str, result: RecordingResult, random: np.random.Generator, count: int) -> list[Question]:
    """Draw the first or the last frames of stances."""
    questions = []
    for stance in _counted_stances(result, random, count).itertuples():
        frame = stance.first_frame if kind == "touch_down" else stance.last_frame
        farthest = max(round(_FARTHEST_START * (stance.last_frame - stance.first_frame)), _LEAST_FARTHEST_FRAMES)
        first_shown = np.clip(frame + random.integers(-farthest, farthest + 1), 0, result.frame_count - 1)
        questions.append(Question(kind=kind, paw=stance.paw, frame=frame, first_shown=first_shown))
    return questions


def _ask_event(result: RecordingResult, question: Question) -> Dialogue:
    which = "first" if question.kind == "touch_down" else "last"
    text = f"Go to the {which} frame in which {{paw}} is on the ground."
    step = yield replace(_prompt(result, question, text, question.first_shown, is_ringed=True), takes="frame")
    clock = result.clock
    error = clock.times[question.frame] - clock.times[question.first_shown + step]
    if clock.unit == "s":
        return Answer(question=question, value=round(_MS_PER_S * error, 3), unit="ms")
    return Answer(question=question, value=error, unit="frames")


def _draw_poses(result: RecordingResult, random: np.random.Generator, count: int) -> list[Question]:
    """Draw frames of a limb's video from the steps that are in the means."""
    if not isinstance(result, LimbResult) or result.frames is None:
        return []
    steps = result.timeline().strides
    is_counted = np.zeros(result.frame_count, bool)
    for step in steps[is_kept(steps)].itertuples():
        is_counted[step.first_frame : step.last_frame + 1] = True
    frames = random.permutation(np.flatnonzero(is_counted))[:count]
    return [Question(kind="joints", frame=frame) for frame in frames.tolist()]


def _ask_pose(result: RecordingResult, question: Question) -> Dialogue:
    _, footage = shown_of(result)
    bare = replace(footage, draw=lambda canvas, frame: None)
    is_right = yield Prompt(
        "Is every joint in its place?", "yes or no", lambda step: (bare if step else footage).picture(question.frame)
    )
    return Answer(question=question, value=is_right)


KINDS = {
    "stance": Kind(_draw_stances, _ask_stance),
    "moment": Kind(_draw_moments, _ask_moment, spare=6),  # a paw may be down for a sixth of a walkway's video
    "touch_down": Kind(partial(_draw_events, "touch_down"), _ask_event, portion=0.5),
    "lift_off": Kind(partial(_draw_events, "lift_off"), _ask_event, portion=0.5),
    "joints": Kind(_draw_poses, _ask_pose),
}


def can_be_checked(result: object) -> bool:
    """Tell whether these questions can be asked about a finished result."""
    return isinstance(result, RecordingResult) and can_be_shown(result)
