"""The stage that turns `joints.csv` into events, steps and the mean cycle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from napari_rodent_vision.data.series import bridged
from napari_rodent_vision.gait.edits import ACCEPT, EVERY_PAW, EXCLUDE, REMOVE, SET, Edit, Rulings, edits_in
from napari_rodent_vision.gait.kept_strides import is_kept, range_sentence
from napari_rodent_vision.gait.limbs import TOE
from napari_rodent_vision.gait.recordings import unit_notes
from napari_rodent_vision.gait.step_cycles import LONGEST_CYCLE, step_cycles, time_normalised
from napari_rodent_vision.gait.swings import LANDED, TOE_SLIP, UNDER_WAY, Swings, find_swings
from napari_rodent_vision.io.cycles import load_cycles
from napari_rodent_vision.limb.measure.curves import interpolated
from napari_rodent_vision.limb.measure.rhythm import foot_of, step_period
from napari_rodent_vision.limb.measure.stances import FOOT, edited_swings
from napari_rodent_vision.limb.measure.step_means import mean_cycle
from napari_rodent_vision.limb.measure.steps import Gait, step_table
from napari_rodent_vision.limb.parts import confidence_column, facing_in, limb_length, points_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.progress import Progress

_LONGEST_LOSS = 3  # step cycles for which an unsure foot is still followed; for longer, the animal has left
_SPIKE_WINDOW = 3  # frames of the running median that removes the single spikes among such guesses
_MOST_REASONS = 3  # in the note on doubtful steps

_SWINGS = (
    "Swings were found as peaks of the foot's speed over the ground, whose tilt in the picture and whose changing "
    "speed were estimated from the foot in stance."
)
_EVENTS_BY_TOE = (
    "Lift-off was when the toe had moved by $slip % of the limb's length, and touch-down when it had slowed to "
    "$landed % of the swing's peak speed."
)
_EVENTS_BY_SPEED = (
    "Lift-off was when the foot reached $under_way % of the swing's peak speed, and touch-down when it had slowed to "
    "$landed %."
)
_FOUND_CYCLES = (
    "A step cycle ran from one lift-off to the next, and those longer than $longest times the median were left out as "
    "pauses."
)
_GIVEN_CYCLES = "The step cycles were taken from a given table."
_NO_CYCLE = "No whole step cycle was found."
_STRIDE_LENGTH = "Stride length was the foot's travel over a cycle plus that of the ground"
_ESTIMATED_BELT = f"{_STRIDE_LENGTH}, whose mean speed against the animal's heading was estimated at $speed $unit."
_GIVEN_BELT = f"{_STRIDE_LENGTH}, whose speed was given as $belt_speed cm/s."
_DOUBTFUL = (
    "Steps in which the foot was lost or poorly tracked, or did not touch down exactly once, were left out of the "
    "means ($doubtful of $count)."
)
_MEAN_CYCLE = "For the mean cycle, the angles of each step were averaged in $cycle_points bins of equal duration."
_EVERY_GIVEN_CYCLE = "It includes every given cycle, also the doubtful ones."
_FRAME_RATE = "The frame rate was $rate frames a second."
_SCALE = "The scale was $scale cm per pixel."


@dataclass(frozen=True)
class _LimbSteps:
    """What is found of one limb's steps."""

    gait: Gait
    events: pd.DataFrame
    table: pd.DataFrame
    normalised_cycles: list[np.ndarray]  # the angles of each cycle that counts for the mean, as (bins, angles)


def measure_steps(result: Result, progress: Progress) -> None:
    """Find and measure the step cycles of each limb.

    Cycles from a file belong to one limb, so with them the other side gets no steps.
    """
    settings = result.settings.steps
    clock = result.clock
    other = result.other_limb()
    if other is None:
        limbs = [_steps_of(result, edits_in(result.edits))]
    else:
        measured = [result] if settings.cycles else [result, other]
        limbs = [_steps_of(limb, _edits_of_its_side(limb)) for limb in measured]

    events = pd.concat([limb.events for limb in limbs])
    result.events = events.sort_values("frame", kind="stable", ignore_index=True)
    result.steps = _joined([limb.table for limb in limbs])
    normalised_cycles = []
    for limb in limbs:
        normalised_cycles += limb.normalised_cycles
    result.cycle = mean_cycle(normalised_cycles, result.angles, settings.cycle_points)
    result.derived["belt_px_per_frame"] = limbs[0].gait.belt_speed / clock.rate
    result.derived["fps"] = round(clock.rate, 6) if clock.unit == "s" else None

    result.warn("steps", *unit_notes(clock, result.cm_per_px), *_notes(result))
    _describe_events(result, [limb.gait.swings for limb in limbs])
    _describe_steps(result, limbs)
    result.describe_review("steps")
    _describe_calibration(result)


def _edits_of_its_side(limb: Result) -> list[Edit]:
    return [edit for edit in edits_in(limb.edits) if edit.paw in (limb.joints["side"].iloc[0], EVERY_PAW)]


def _steps_of(limb: Result, edits: list[Edit]) -> _LimbSteps:
    """Find one limb's swings, cut its cycles, and measure those. The user's `edits` overrule what is found."""
    settings = limb.settings.steps
    clock = limb.clock
    points = limb.plane.measured(points_of(limb.joints))
    sides = limb.sides
    stance_edits = [edit for edit in edits if edit.action in (SET, REMOVE)]
    swings = edited_swings(_swings_of(limb, points), stance_edits, limb.is_foot_seen, sides)
    given_speed = limb.belt_in_pixels(settings.belt_speed)
    belt_travel = np.append(0, np.cumsum(swings.belt_speed)) if given_speed is None else given_speed * clock.edges
    gait = Gait(limb.joints, points, limb.angles, swings, belt_travel, clock, limb.units)

    cycles = _cycles_of(limb, gait, sides)
    table = _as_ruled(step_table(gait, cycles, settings), edits)
    events = swings.table()
    if sides is not None:
        events["side"] = sides[events["frame"]]

    is_counted = table["excluded"].isna() if settings.cycles else is_kept(table)
    counted_cycles = cycles[is_counted]
    normalised_cycles = []
    for first, last in counted_cycles:
        degrees = gait.degrees[first : last + 1]
        frame_edges = clock.edges[first : last + 2]
        normalised_cycles.append(time_normalised(degrees, frame_edges, settings.cycle_points))
    return _LimbSteps(gait, events, table, normalised_cycles)


def _as_ruled(steps: pd.DataFrame, edits: list[Edit]) -> pd.DataFrame:
    """Return one limb's steps with those accepted and excluded that its edits say."""
    edits = [edit._replace(paw=EVERY_PAW) for edit in edits if edit.action in (ACCEPT, EXCLUDE)]
    if not edits:
        return steps
    first_frames = steps["lift_off_frame"].to_numpy()
    last_frames = steps["end_of_stance_frame"].to_numpy()
    ruled = Rulings.of(edits, np.full(len(steps), FOOT), first_frames, last_frames)
    doubtful = ruled.doubts(steps["doubtful"].to_numpy(object))
    return steps.assign(doubtful=doubtful, excluded=ruled.exclusions(steps["excluded"].to_numpy(object)))


def _swings_of(limb: Result, points: np.ndarray) -> Swings:
    """Find the swings of the lowest of `points`."""
    foot = foot_of(points)
    period = step_period(points)
    path = points[:, foot].copy()
    if period and limb.is_tracked:
        path = _with_guesses(limb, path, foot, period)
    sides = limb.sides
    if sides is not None:  # the way from one foot to the other is no swing
        changes_of_side = np.flatnonzero(sides[1:] != sides[:-1]) + 1
        path[changes_of_side] = np.nan
    return find_swings(path, limb.clock, facing_in(limb.joints), limb_length(points), period, is_toe=foot == TOE)


def _with_guesses(limb: Result, path: np.ndarray, foot: int, period: float) -> np.ndarray:
    """Follow a lost foot by the tracker's unsure guesses, so that its steps are counted. Those steps are doubtful."""
    is_seen = np.isfinite(path[:, 0])
    is_unsure = limb.fit[confidence_column(foot)].to_numpy() < limb.settings.fit.min_confidence
    is_briefly_lost = bridged(is_seen, _LONGEST_LOSS * period) & ~is_seen
    is_guessed = is_briefly_lost & is_unsure & np.isfinite(points_of(limb.fit)[:, foot, 0])
    if not is_guessed.any():
        return path
    guesses = limb.plane.measured(points_of(limb.fit))[:, foot]
    guessed_path = np.where(is_guessed[:, np.newaxis], guesses, path)
    bridged_path = np.column_stack([interpolated(axis) for axis in guessed_path.T])
    steady_path = scipy.ndimage.median_filter(bridged_path, (_SPIKE_WINDOW, 1))
    return np.where(is_briefly_lost[:, np.newaxis], steady_path, path)


def _cycles_of(limb: Result, gait: Gait, sides: np.ndarray | None) -> np.ndarray:
    """Return the first and last frame of each cycle: those in the user's file, or else those between the swings."""
    path = limb.settings.steps.cycles
    if not path:
        return step_cycles(gait.swings.lift_off_frames, np.isnan(gait.foot), sides)
    measured_sides = {limb.settings.fit.side} - {"auto"} if sides is None else set(sides)
    fps = limb.clock.rate if limb.clock.unit == "s" else None
    return load_cycles(path, limb.source.name, len(limb.joints), fps, measured_sides)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the steps of the limbs into one table, and number them anew."""
    with_steps = [table for table in tables if len(table)]
    if not with_steps:
        return tables[0]
    steps = pd.concat(with_steps, ignore_index=True)
    return steps.assign(step=steps.index + 1)


def _notes(result: Result) -> list[str]:
    """Tell why there are no steps, or how many are doubtful."""
    if result.steps.empty and result.frame_count == 1:
        return ["There is no step cycle: the input is a single picture."]
    if result.steps.empty:
        return ["There is no step cycle: the foot does not lift off twice while in view."]
    doubts = result.steps["doubtful"].dropna()
    if doubts.empty:
        return []
    reasons = "; ".join(doubts.unique()[:_MOST_REASONS])
    return [f"{len(doubts)} of {len(result.steps)} steps are left out of the means as doubtful: {reasons}."]


def _describe_events(result: Result, swings_by_limb: list[Swings]) -> None:
    """Tell how lift-off and touch-down were timed, if there are any."""
    rules_used = {swings.by_toe for swings in swings_by_limb if len(swings.lift_off)}
    if rules_used:
        result.describe("steps", _SWINGS)
    if True in rules_used:
        result.describe("steps", _EVENTS_BY_TOE, slip=100 * TOE_SLIP, landed=100 * LANDED)
    if False in rules_used:
        result.describe("steps", _EVENTS_BY_SPEED, under_way=100 * UNDER_WAY, landed=100 * LANDED)


def _describe_steps(result: Result, limbs: list[_LimbSteps]) -> None:
    """Tell how the cycles were cut, measured and averaged."""
    settings = result.settings.steps
    if result.steps.empty:
        result.describe("steps", _NO_CYCLE)
        return
    if settings.cycles:
        result.describe("steps", _GIVEN_CYCLES)
    else:
        result.describe("steps", _FOUND_CYCLES, longest=LONGEST_CYCLE)
    if settings.belt_speed is None:
        belt_speed = np.mean([limb.gait.belt_speed for limb in limbs if len(limb.table)])
        speed = float(result.units.per_px * belt_speed)
        result.describe("steps", _ESTIMATED_BELT, speed=speed, unit=result.units.name_of("speed"))
    else:
        result.describe("steps", _GIVEN_BELT)
    result.describe("steps", _DOUBTFUL, doubtful=result.steps["doubtful"].count(), count=len(result.steps))
    if sentence := range_sentence(settings):
        result.describe("steps", sentence)
    if len(result.cycle):
        result.describe("steps", _MEAN_CYCLE)
        if settings.cycles:
            result.describe("steps", _EVERY_GIVEN_CYCLE)


def _describe_calibration(result: Result) -> None:
    """Tell the frame rate, and the scale of a picture. Motion capture, in units of length, has no pixels."""
    if result.clock.unit == "s":
        result.describe("steps", _FRAME_RATE, rate=result.clock.rate)
    is_in_file_units = result.kind == "tracks" and result.settings.recording.cm_per_px is None
    if result.cm_per_px and not is_in_file_units:
        result.describe("steps", _SCALE, scale=result.cm_per_px)
