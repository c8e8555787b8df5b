"""The result of the limb pipeline."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypedDict, cast

import numpy as np
import pandas as pd

from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.report import Plot, quantity
from napari_rodent_vision.data.frames import STILLS
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.footage import Footage
from napari_rodent_vision.gait.limbs import CHAINS, KNEE, Chain
from napari_rodent_vision.gait.recordings import RecordingDerived, RecordingResult
from napari_rodent_vision.imaging.drawing import Canvas
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.io.sparse import load_sparse, save_sparse
from napari_rodent_vision.limb import plots
from napari_rodent_vision.limb.find.side_view import side_view
from napari_rodent_vision.limb.measure.steps import by_side, means_over_steps, measures_of, median_step, trusted
from napari_rodent_vision.limb.overlay import draw_limb
from napari_rodent_vision.limb.parts import in_words, joints_of, limb_length, marked, points_of
from napari_rodent_vision.limb.settings import Settings, parse_angles

_CLOSE_UP = 1.3  # limb lengths: the limb at full stretch, and what is around it


class LimbDerived(TypedDict, total=False):
    joint_names: str  # of the tracker's parts that were used, with commas between
    y_up: bool  # in the tracker's file


class Derived(RecordingDerived, LimbDerived, total=False):
    ink: str  # as #rrggbb
    mark_shape: str  # lines or dots
    other_dots: str  # joints that the dots would fit nearly as well
    filter_plm: bool  # the fit's method asks for it
    belt_px_per_frame: float
    other_limb: LimbDerived  # where both sides are in view at once


@dataclass(eq=False, repr=False)
class Result(RecordingResult):
    """`joints`, `events`, `steps` and `cycle` are the tables of the same names.

    Where both sides are in view at once, `other_joints` has the second limb, and the other tables have both.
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
    table_names = ("joints", "steps", "events", "cycle", "variation", "pins", "fit", "other_joints", "other_fit")

    @property
    def chain(self) -> Chain:
        return CHAINS[self.settings.fit.chain]

    @property
    def is_tracked(self) -> bool:
        """Tell joints that were found one by one, by a tracker or as dots, from a chain that was fitted to lines."""
        return self.kind in ("tracks", "tracked") or self.derived.get("mark_shape") == "dots"

    @property
    def angles(self) -> list[str]:
        """The columns of `joints` that hold an angle: the chain's four, and then the user's own."""
        extra = parse_angles(self.settings.angles.extra_angles)
        return self.chain.angles + [name for name in extra if name in self.joints]

    @property
    def infers_knee(self) -> bool:
        return bool(self.settings.angles.femur_length or self.settings.angles.tibia_length)

    @property
    def marked_joints(self) -> np.ndarray:
        """The indices of the joints that were seen and are used."""
        own = marked(points_of(self.fit))
        return own[own != KNEE] if self.infers_knee else own

    def other_limb(self) -> "Result | None":
        """Return the second of two limbs that are in view at once, as a result of its own."""
        if self.other_fit is None:
            return None
        derived = cast(Derived, self.derived | self.derived["other_limb"])
        other = replace(self, fit=self.other_fit, joints=self.other_joints, derived=derived, pins=None)
        return replace(other, other_fit=None, other_joints=None)

    def limbs(self) -> list["Result"]:
        """Return each limb that was measured as a result with only its own steps."""
        if (other := self.other_limb()) is None or other.joints is None:
            return [self]
        if self.steps is None:
            return [self, other]
        return [replace(own, steps=self.steps[self.steps["side"].isin(own.fit["side"])]) for own in (self, other)]

    def tracker_parts(self) -> Tracks | None:
        """Return all the tracker's parts, seen from the side. A reopened result has to read its file again."""
        tracks = self.tracks
        if tracks is None and self.kind == "tracks" and self.source.path is not None:
            with suppress(InputError):
                tracks = load_tracks(self.source.path)
        if tracks is None or tracks.frame_count != self.frame_count:
            return None
        return side_view(tracks, self.chain, self.settings.fit)

    @property
    def upright(self) -> np.ndarray:
        """The factors for x and y that make y run downwards."""
        return np.array([1, -1 if self.derived.get("y_up") else 1])

    def as_tracks(self) -> Tracks:
        """Return the joints, with likelihood 1 where they are sound, 0.5 where not, and 0 where missing."""
        likelihood = self.joints["status"].map({"ok": 1.0, "missing": 0.0}).fillna(0.5).to_numpy(float)
        joints = joints_of(self.joints)
        return Tracks.from_triples(
            self.chain.joints, np.dstack([joints, likelihood[:, None] * np.isfinite(joints[..., 0])])
        )

    def summary(self) -> dict[str, str]:
        facts = super().summary()
        if "joint_names" in self.derived:
            facts["Matched"] = "; ".join(limb._matched() for limb in self.limbs())
        if self.joints is not None:
            facts["Joints"] = ", ".join(f"{n} {status}" for status, n in self.joints["status"].value_counts().items())
            facts["Facing"] = " and ".join(self.joints["facing"][self.joints["status"] == "ok"].unique())
            if self.joints["iou"].notna().any():
                facts["Fit"] = (
                    f"the fitted limb and the marks overlap by {self.joints['iou'].median():.0%} in a usual frame"
                )
        if self.steps is not None:
            facts["Steps"] = f"{len(self.steps)}, of which {len(self.steps) - len(trusted(self.steps))} doubtful"
        return facts

    def _matched(self) -> str:
        names = dict(zip(self.chain.points, self.derived["joint_names"].split(", "), strict=False))
        if self.marks is not None:
            names = {joint: name if name == "-" else "dot" for joint, name in names.items()}
        names |= {self.chain.joints[KNEE]: "inferred"} if self.infers_knee else {}
        return ", ".join(f"{in_words(joint)} = {name}" for joint, name in names.items())

    def key_facts(self) -> dict[str, str]:
        if self.steps is None:
            return {}
        means, facts = measures_of(trusted(self.steps)).astype(float).mean().dropna(), {}
        for joint in self.chain.joints:
            if f"{joint}_range_deg" in means:
                low, high, span = (means[f"{joint}_{end}_deg"] for end in ("min", "max", "range"))
                facts[f"{joint.title()} angle"] = f"{low:.0f}° to {high:.0f}°, a range of {span:.0f}°"
        if "duty_factor" in means:
            facts["Duty factor"] = f"{means['duty_factor']:.2f} (the share of a step on the ground)"
        for column, value in means.filter(like="stride_length_").items():
            facts["Stride length"] = quantity(value, column.removeprefix("stride_length_"))
        return facts

    def key_numbers(self) -> pd.DataFrame | None:
        """Return means over the steps that are not doubtful, or over the frames if there is no such step."""
        if self.steps is None:
            return None
        sound = trusted(self.steps)
        measures = measures_of(sound) if len(sound) else self.joints[self.angles]
        table = measures.astype(float).agg(["mean", "std", "count"]).T.rename(columns={"std": "SD", "count": "n"})
        table = table.assign(**{f"{side} mean": measures_of(own).mean() for side, own in by_side(sound).items()})
        return table.rename_axis("per step" if len(sound) else "per frame").reset_index()

    def still_numbers(self) -> list[int]:
        """Return a few frames that have every joint."""
        return self.stills_among(np.flatnonzero(self.joints["status"] != "missing"), STILLS)

    def footage(self) -> Footage | None:
        if self.joints is None:
            return None
        points, status = points_of(self.joints), self.joints["status"].to_numpy()
        places = (points * self.upright) @ [1, 1j]

        def draw(canvas: Canvas, frame: int) -> None:
            draw_limb(canvas, places[frame], status[frame])

        return Footage(self.frames, self.clock, draw, places, _CLOSE_UP * limb_length(points), self.still_numbers())

    def plots(self) -> dict[str, Plot]:
        if self.joints is None:
            return {}
        angles, belt, steps = self.angles, self.derived.get("belt_px_per_frame", 0.0), self.limbs()[0].steps
        chosen: dict[str, Plot] = {
            "Stick diagram": partial(plots.sticks, self.joints, median_step(steps), belt, self.upright[1] > 0)
        }
        if self.frame_count > 1:
            chosen["Angles over time"] = partial(plots.angle_curves, self.joints, steps, angles)
            for other in self.limbs()[1:]:
                title = f"Angles over time, {other.joints['side'].iloc[0]} limb"
                chosen[title] = partial(plots.angle_curves, other.joints, other.steps, angles)
            chosen["Angle-angle diagram"] = partial(plots.angle_angle, self.joints, self.cycle, angles)
        if self.cycle is not None and len(self.cycle):
            chosen["Mean step cycle"] = partial(plots.mean_cycle, self.cycle, angles)
        return chosen

    def measurements(self) -> pd.DataFrame:
        sides = by_side(trusted(self.steps)).items()
        per_side = [(f"{side}_{name}", mean, unit) for side, own in sides for name, mean, unit in means_over_steps(own)]
        return core.parameter_table(means_over_steps(self.steps) + per_side)

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        if self.marks is not None:
            save_sparse(folder / "marks.npz", self.marks)
        if self.joints is not None:
            save_deeplabcut(folder / "joints_deeplabcut.csv", self.as_tracks())

    def _read(self, folder: Path) -> None:
        super()._read(folder)
        if self.steps is not None:  # an empty column of text is read as numbers
            self.steps = self.steps.astype({"doubtful": object})
        if "marks" in self.done:
            if self.fit is not None:  # earlier releases did not record it, and filtered after the paper's fit alone
                self.derived.setdefault("filter_plm", self.settings.fit.fit_method == "genetic")
            self.marks = load_sparse(folder / "marks.npz")
