"""The result of the limb pipeline."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypedDict, cast

import numpy as np
import pandas as pd

from napari_rodent_vision.core.findings import parameter_table
from napari_rodent_vision.core.report import Plot, quantity
from napari_rodent_vision.data.frames import STILLS
from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.edits import REMOVE, SET, Edit, edited_stances, edits_in
from napari_rodent_vision.gait.footage import Footage
from napari_rodent_vision.gait.joint_names import UNMARKED
from napari_rodent_vision.gait.kept_strides import count_in_words, is_kept
from napari_rodent_vision.gait.limbs import CHAINS, KNEE, Chain
from napari_rodent_vision.gait.recordings import RecordingDerived, RecordingResult
from napari_rodent_vision.gait.timeline import SPAN_COLUMNS, Timeline
from napari_rodent_vision.imaging.drawing import Canvas
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.sparse import load_sparse, save_sparse
from napari_rodent_vision.limb import plots
from napari_rodent_vision.limb.find.side_view import side_view
from napari_rodent_vision.limb.measure.plane import Plane
from napari_rodent_vision.limb.measure.rhythm import foot_of
from napari_rodent_vision.limb.measure.stances import FOOT, stances_of
from napari_rodent_vision.limb.measure.step_columns import extremes_of, measures_of
from napari_rodent_vision.limb.measure.step_means import by_side, cycle_curves, means_over_steps, median_step, trusted
from napari_rodent_vision.limb.overlay import draw_limb
from napari_rodent_vision.limb.parameters import PARAMETERS
from napari_rodent_vision.limb.parts import as_complex, in_words, joints_of, limb_length, marked, points_of
from napari_rodent_vision.limb.settings import Settings, parse_angles

_MARKS_FILE = "marks.npz"
_DEEPLABCUT_FILE = "joints_deeplabcut.csv"
_CLOSE_UP = 1.3  # limb lengths: the limb at full stretch, and what is around it
_CONFIDENCE_BY_STATUS = {"ok": 1.0, "missing": 0.0}
_HALF_SURE = 0.5  # the confidence of any other status
_FOOT_COLOURS = {"right": "#CC79A7", "left": "#009E73"}  # those of the hind paws from below
_STEP_AS_STRIDE = {"lift_off_frame": "first_frame", "end_of_stance_frame": "last_frame"}


class LimbDerived(TypedDict, total=False):
    """What has been taken from the data about one limb."""

    joint_names: str  # of the tracker's parts that were used, with commas between
    y_up: bool  # in the tracker's file


class Derived(RecordingDerived, LimbDerived, total=False):
    """What the stages have taken from the data."""

    ink: str  # as #rrggbb
    only_fore_limb: bool  # among the tracked parts
    mark_shape: str  # lines or dots
    other_dots: str  # joints that the dots would fit nearly as well
    filter_plm: bool  # the fit's method asks for it
    belt_px_per_frame: float
    other_limb: LimbDerived  # where both sides are in view at once


@dataclass(eq=False, repr=False)
class Result(RecordingResult):
    """A limb's joints and steps in one recording. Each table is None until its stage has run.

    Attributes
    ----------
    marks : SparseStack
        The painted lines or the dots in each frame of a video.
    fit : DataFrame
        The joints of each frame as they were found.
    variation : DataFrame
        How much repeated runs of the paper's search differ.
    pins : DataFrame
        The joints that the user has placed by hand.
    joints : DataFrame
        The repaired and smoothed joints of each frame, with their angles and their status.
    events : DataFrame
        Each lift-off and touch-down.
    steps : DataFrame
        A row per step cycle.
    cycle : DataFrame
        Each angle's mean and SD along the step cycle.
    other_fit, other_joints : DataFrame
        The second limb, where both sides are in view at once. The last three tables above then have both.

    Examples
    --------
    >>> from napari_rodent_vision import limb
    >>> stride = limb.analyze("sample_data/simulated_limb_tracks.csv", fps=100)
    >>> stride.angles
    ['hip_deg', 'knee_deg', 'ankle_deg', 'plm_deg']
    >>> stride.events["event"][:2].tolist()
    ['lift_off', 'touch_down']
    """

    settings: Settings = field(default_factory=Settings)
    derived: Derived = field(default_factory=Derived)
    marks: SparseStack | None = None
    fit: pd.DataFrame = None
    variation: pd.DataFrame = None
    pins: pd.DataFrame = None
    joints: pd.DataFrame = None
    events: pd.DataFrame = None
    steps: pd.DataFrame = None
    cycle: pd.DataFrame = None
    other_fit: pd.DataFrame = None
    other_joints: pd.DataFrame = None

    settings_class = Settings
    table_names = (
        "joints",
        "steps",
        "events",
        "cycle",
        "variation",
        "pins",
        "fit",
        "other_joints",
        "other_fit",
        "repairs",
        "edits",
    )
    stage_after_swap = "repair"

    @property
    def chain(self) -> Chain:
        """The kind of limb that is measured. Tracks that name only a fore limb need no setting to say so."""
        if self.derived.get("only_fore_limb") and not self.settings.fit.joint_names:
            return CHAINS["fore"]
        return CHAINS[self.settings.fit.chain]

    @property
    def units(self) -> Units:
        """The units in which the steps are measured."""
        if self.cm_per_px:
            return Units(length="cm", per_px=self.cm_per_px, time=self.clock.unit)
        return Units(time=self.clock.unit)

    @property
    def is_tracked(self) -> bool:
        """Whether the joints were found one by one, by a tracker or as dots, and not as a chain fitted to lines."""
        return self.kind in ("tracks", "tracked") or self.derived.get("mark_shape") == "dots"

    @property
    def angles(self) -> list[str]:
        """The columns of `joints` that hold an angle: the chain's four, and then the user's own."""
        extra_angles = parse_angles(self.settings.angles.extra_angles)
        return self.chain.angles + [column for column in extra_angles if column in self.joints]

    @property
    def infers_knee(self) -> bool:
        """Whether the knee is placed from the lengths of its bones."""
        return bool(self.settings.angles.femur_length or self.settings.angles.tibia_length)

    @property
    def marked_joints(self) -> np.ndarray:
        """The indices of the joints that were seen and are used."""
        joints = marked(points_of(self.fit))
        return joints[joints != KNEE] if self.infers_knee else joints

    @property
    def upright(self) -> np.ndarray:
        """The factors for x and y that make y run downwards."""
        return np.array([1, -1 if self.derived.get("y_up") else 1])

    @property
    def plane(self) -> Plane:
        """The plane in which angles and steps are measured."""
        return Plane(self.upright, self.settings.recording.perspective)

    def other_limb(self) -> "Result | None":
        """Return the second of two limbs that are in view at once, as a result of its own."""
        if self.other_fit is None:
            return None
        return replace(
            self,
            fit=self.other_fit,
            joints=self.other_joints,
            derived=cast(Derived, self.derived | self.derived["other_limb"]),
            pins=None,
            other_fit=None,
            other_joints=None,
        )

    def limbs(self) -> list["Result"]:
        """Return each limb that was measured as a result with only its own steps."""
        other = self.other_limb()
        if other is None or other.joints is None:
            return [self]
        return [self._with_steps_of_its_side(), other._with_steps_of_its_side()]

    def _with_steps_of_its_side(self) -> "Result":
        if self.steps is None:
            return self
        is_of_side = self.steps["side"].isin(self.fit["side"])
        return replace(self, steps=self.steps[is_of_side])

    def tracker_parts(self) -> Tracks | None:
        """Return all the chosen animal's tracked parts, seen from the side, if they are at hand."""
        tracks = self.tracks
        if self.kind == "tracks":
            with suppress(InputError):
                tracks = self.animal_tracks()
        if tracks is None or tracks.frame_count != self.frame_count:
            return None
        return side_view(tracks, self.chain, self.settings.fit)

    def as_tracks(self) -> Tracks:
        """Return the joints, with a confidence of 1 where they are sound, 0.5 where not, and 0 where missing."""
        joints = joints_of(self.joints)
        frame_confidence = self.joints["status"].map(_CONFIDENCE_BY_STATUS).fillna(_HALF_SURE).to_numpy(float)
        is_known = np.isfinite(joints[..., 0])
        confidence = np.where(is_known, frame_confidence[:, np.newaxis], 0.0)
        return Tracks(self.chain.joints, joints, confidence)

    def found_tracks(self) -> Tracks:
        """Return the joints, in the unit of the input."""
        return replace(self.as_tracks(), unit=self.derived.get("track_unit", "px"))

    def stride_table(self) -> pd.DataFrame:
        """Return the steps, each from a lift-off to the end of the next stance."""
        return self.observations().rename(columns=_STEP_AS_STRIDE)

    def summary(self) -> dict[str, str]:
        """Return which parts became the joints, how well they were found, and how many steps there are."""
        facts = super().summary()
        if "joint_names" in self.derived:
            facts["Matched"] = "; ".join(limb._matched_joints() for limb in self.limbs())
        if self.joints is not None:
            facts |= _facts_of_joints(self.joints)
        if self.steps is not None:
            facts["Steps"] = count_in_words(self.steps)
        return facts

    def _matched_joints(self) -> str:
        """Word what each joint was taken from: a tracker's part, a dot, or the lengths of its bones."""
        sources = self.derived["joint_names"].split(", ")
        if self.marks is not None:
            sources = [UNMARKED if source == UNMARKED else "dot" for source in sources]
        source_by_joint = dict(zip(self.chain.points, sources, strict=False))
        if self.infers_knee:
            source_by_joint[self.chain.joints[KNEE]] = "inferred"
        return ", ".join(f"{in_words(joint)} = {source}" for joint, source in source_by_joint.items())

    def key_facts(self) -> dict[str, str]:
        """Return each joint's range, the duty factor and the stride length, over the steps that are not doubtful."""
        if self.steps is None:
            return {}
        means = means_over_steps(self.steps, self.angles)
        known = {name: mean.value for name, mean in means.items() if not np.isnan(mean.value)}
        facts = {}
        for joint in self.chain.joints:
            least, greatest, extent = extremes_of(joint)
            if extent in known:
                extremes = f"{known[least]:.0f}° to {known[greatest]:.0f}°"
                facts[f"{joint.title()} angle"] = f"{extremes}, a range of {known[extent]:.0f}°"
        if "duty_factor" in known:
            label = PARAMETERS["duty_factor"].label
            facts[label] = f"{known['duty_factor']:.2f} (the share of a step on the ground)"
        if "stride_length" in known:
            stride = means["stride_length"]
            facts[PARAMETERS["stride_length"].label] = quantity(stride.value, stride.unit)
        return facts

    def key_numbers(self) -> pd.DataFrame | None:
        """Return means over the steps that are not doubtful, or over the frames if there is no such step."""
        if self.steps is None:
            return None
        sound_steps = trusted(self.steps)
        if sound_steps.empty:
            return _mean_sd_and_count(self.joints[self.angles]).rename_axis("per frame").reset_index()
        table = _mean_sd_and_count(measures_of(sound_steps))
        for side, steps in by_side(sound_steps).items():
            table[f"{side} mean"] = measures_of(steps).mean()
        return table.rename_axis("per step").reset_index()

    def measurements(self) -> pd.DataFrame:
        """Return `parameter, value, unit` over all sound steps and, where both sides have some, over each side's."""
        means = means_over_steps(self.steps, self.angles)
        for side, steps in by_side(trusted(self.steps)).items():
            for name, mean in means_over_steps(steps, self.angles).items():
                means[f"{side}_{name}"] = mean
        return parameter_table([(name, mean.value, mean.unit) for name, mean in means.items()])

    def curves(self) -> pd.DataFrame:
        """Return each angle's mean over the step cycle."""
        return super().curves() if self.cycle is None else cycle_curves(self.cycle)

    def observations(self) -> pd.DataFrame:
        """Return the steps."""
        return self.steps.assign(counted=is_kept(self.steps))

    @property
    def sides(self) -> np.ndarray | None:
        """Which side's limb `joints` has in each frame, if that is known."""
        return self.joints["side"].to_numpy() if "side" in self.joints else None

    @property
    def is_foot_seen(self) -> np.ndarray:
        """Whether `joints` has the foot, in each frame."""
        points = points_of(self.joints)
        return np.isfinite(points[:, foot_of(points), 0])

    @property
    def has_stances(self) -> bool:
        """Whether the steps have been measured."""
        return self.steps is not None

    def fingerprint(self) -> str:
        """Return a hash of the stances and of which steps count, with the number of joints that were moved by hand."""
        return f"{super().fingerprint()} {self.corrections.get('pins', 0)}"

    def timeline(self) -> Timeline:
        """Return the stances and the steps of each side's foot."""
        limbs = self.limbs()
        rows = []
        names = []
        for limb in limbs:
            paws = np.full(self.frame_count, FOOT) if limb.sides is None else limb.sides
            names += pd.unique(paws).tolist()
            events = self.events if len(limbs) == 1 else self.events[self.events["side"] == paws[0]]
            found = stances_of(events, limb.is_foot_seen, limb.sides)
            edits = [edit for edit in edits_in(self.edits, SET, REMOVE) if len(limbs) == 1 or edit.paw == paws[0]]
            for first, last, _ in edited_stances(found, edits):  # again, since events lack the ends at the edges
                rows.append((paws[first], first, last))
        steps = self.steps.rename(columns=_STEP_AS_STRIDE)
        steps["paw"] = steps.get("side", FOOT)
        colours = {name: _FOOT_COLOURS.get(name, _FOOT_COLOURS["right"]) for name in sorted(names)}
        timeline = Timeline.of(self.frame_count, colours, pd.DataFrame(rows, columns=SPAN_COLUMNS), steps, self.edits)
        return replace(timeline, paw_in_view=self.sides) if len(limbs) == 1 else timeline

    def swap_names(self, swap: Edit) -> None:
        """Exchange the joints of the two limbs."""
        if self.other_fit is None:
            raise InputError("both limbs tracked at once", "one limb at a time", "Set its side (--side) instead.")
        is_meanwhile = pd.Series(self.fit.index).between(swap.first_frame, swap.last_frame)
        fit = self.fit.mask(is_meanwhile, self.other_fit, axis=0).assign(side=self.fit["side"])
        self.other_fit = self.other_fit.mask(is_meanwhile, self.fit, axis=0).assign(side=self.other_fit["side"])
        self.fit = fit

    def still_numbers(self) -> list[int]:
        """Return a few frames that have every joint."""
        whole_frames = np.flatnonzero(self.joints["status"] != "missing")
        return self.stills_among(whole_frames, STILLS)

    def footage(self) -> Footage | None:
        """Return how to draw the stick figure on the frames, once there are joints."""
        if self.joints is None:
            return None
        points = points_of(self.joints)
        places = as_complex(points * self.upright)
        status = self.joints["status"].to_numpy()

        def draw(canvas: Canvas, frame: int) -> None:
            draw_limb(canvas, places[frame], status[frame])

        return Footage(self.frames, self.clock, draw, places, _CLOSE_UP * limb_length(points), self.still_numbers())

    def plots(self) -> dict[str, Plot]:
        """Return, by title, functions that draw the limb and its angles on a matplotlib figure."""
        if self.joints is None:
            return {}
        angles = self.angles
        first_limb, *other_limbs = self.limbs()
        typical_step = median_step(first_limb.steps)
        belt_speed = self.derived.get("belt_px_per_frame", 0.0)
        y_down = not self.derived.get("y_up")
        by_title: dict[str, Plot] = {}
        by_title["Stick diagram"] = partial(plots.sticks, self.joints, typical_step, belt_speed, y_down)
        if self.frame_count > 1:
            by_title["Angles over time"] = partial(plots.angle_curves, self.joints, first_limb.steps, angles)
            for other in other_limbs:
                title = f"Angles over time, {other.joints['side'].iloc[0]} limb"
                by_title[title] = partial(plots.angle_curves, other.joints, other.steps, angles)
            by_title["Angle-angle diagram"] = partial(plots.angle_angle, self.joints, self.cycle, angles)
        if self.cycle is not None and len(self.cycle):
            by_title["Mean step cycle"] = partial(plots.mean_cycle, self.cycle, angles)
        return by_title

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        if self.marks is not None:
            save_sparse(folder / _MARKS_FILE, self.marks)
        if self.joints is not None:
            save_deeplabcut(folder / _DEEPLABCUT_FILE, self.as_tracks())

    def _read(self, folder: Path) -> None:
        super()._read(folder)
        if self.steps is not None:  # an empty column of text is read as numbers
            self.steps = self.steps.astype({name: object for name in ("doubtful", "excluded") if name in self.steps})
        if "marks" in self.done:
            self.marks = load_sparse(folder / _MARKS_FILE)
            if self.fit is not None:  # earlier releases did not record it, and filtered after the paper's fit alone
                self.derived.setdefault("filter_plm", self.settings.fit.fit_method == "genetic")


def _facts_of_joints(joints: pd.DataFrame) -> dict[str, str]:
    """Word how many frames have each status, which way the animal faces, and how well a chain covers its marks."""
    status_counts = joints["status"].value_counts()
    facings = joints["facing"][joints["status"] == "ok"].unique()
    facts = {
        "Joints": ", ".join(f"{count} {status}" for status, count in status_counts.items()),
        "Facing": " and ".join(facings),
    }
    if joints["iou"].notna().any():
        facts["Fit"] = f"the fitted limb and the marks overlap by {joints['iou'].median():.0%} in a usual frame"
    return facts


def _mean_sd_and_count(table: pd.DataFrame) -> pd.DataFrame:
    """Return `mean, SD, n` with a row for each column of a table."""
    statistics = table.astype(float).agg(["mean", "std", "count"])
    return statistics.T.rename(columns={"std": "SD", "count": "n"})
