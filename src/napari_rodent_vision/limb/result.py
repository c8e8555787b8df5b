"""The result of the limb pipeline."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.drawing import Canvas
from napari_rodent_vision.core.footage import Footage
from napari_rodent_vision.core.recordings import RecordingDerived, RecordingResult
from napari_rodent_vision.core.report import Plot
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.frames import STILLS
from napari_rodent_vision.io.sparse import SparseStack, load_sparse, save_sparse
from napari_rodent_vision.io.tracks import Tracks
from napari_rodent_vision.limb import plots
from napari_rodent_vision.limb.measure.steps import means_over_steps, measures_of, trusted
from napari_rodent_vision.limb.overlay import draw_limb
from napari_rodent_vision.limb.parts import CHAINS, Chain, joints_of, limb_length, points_of
from napari_rodent_vision.limb.settings import Settings

_CLOSE_UP = 1.3  # limb lengths: the limb at full stretch, and what is around it


class Derived(RecordingDerived, total=False):
    ink: str  # as #rrggbb
    joint_names: str  # of the tracker's parts that were used, with commas between
    filter_plm: bool  # the fit's method asks for it
    belt_px_per_frame: float
    y_up: bool  # in the tracker's file


@dataclass(eq=False, repr=False)
class Result(RecordingResult):
    """`joints`, `events`, `steps` and `cycle` are the tables of the same names."""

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

    settings_class = Settings
    table_names = ("joints", "steps", "events", "cycle", "variation", "pins", "fit")

    @property
    def chain(self) -> Chain:
        return CHAINS[self.settings.fit.chain]

    @property
    def is_tracked(self) -> bool:
        """Tell joints that a tracker gave, ours or another, from those that were fitted to marks."""
        return self.kind in ("tracks", "tracked")

    @property
    def upright(self) -> np.ndarray:
        """The factors for x and y that make y run downwards."""
        return np.array([1, -1 if self.derived.get("y_up") else 1])

    def as_tracks(self) -> Tracks:
        """Return the joints, with likelihood 1 where they are sound, 0.5 where not, and 0 where missing."""
        likelihood = self.joints["status"].map({"ok": 1.0, "missing": 0.0}).fillna(0.5).to_numpy(float)
        joints = joints_of(self.joints)
        return Tracks(self.chain.joints, np.dstack([joints, likelihood[:, None] * np.isfinite(joints[..., 0])]))

    def summary(self) -> dict[str, str]:
        facts = super().summary()
        if "joint_names" in self.derived:
            pairs = zip((*self.chain.joints, "toe"), self.derived["joint_names"].split(", "), strict=False)
            facts["Matched"] = ", ".join(f"{joint} = {name}" for joint, name in pairs)
        if self.joints is not None:
            facts["Joints"] = ", ".join(f"{n} {status}" for status, n in self.joints["status"].value_counts().items())
            facts["Facing"] = " and ".join(self.joints["facing"][self.joints["status"] == "ok"].unique())
            if self.joints["iou"].notna().any():
                facts["Fit"] = f"median IoU {self.joints['iou'].median():.2f}"
        if self.steps is not None:
            facts["Steps"] = f"{len(self.steps)}, of which {len(self.steps) - len(trusted(self.steps))} doubtful"
        return facts

    def key_numbers(self) -> pd.DataFrame | None:
        """Return means over the steps that are not doubtful, or over the frames if there is no such step."""
        if self.steps is None:
            return None
        sound = trusted(self.steps)
        measures = measures_of(sound) if len(sound) else self.joints[self.chain.angles]
        table = measures.astype(float).agg(["mean", "std", "count"]).T.rename(columns={"std": "SD", "count": "n"})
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
        angles, belt = self.chain.angles, self.derived.get("belt_px_per_frame", 0.0)
        chosen: dict[str, Plot] = {
            "Stick diagram": partial(plots.sticks, self.joints, self.steps, belt, self.upright[1] > 0)
        }
        if self.frame_count > 1:
            chosen["Angles over time"] = partial(plots.angle_curves, self.joints, self.steps, angles)
            chosen["Angle-angle diagram"] = partial(plots.angle_angle, self.joints, self.cycle, angles)
        if self.cycle is not None and len(self.cycle):
            chosen["Mean step cycle"] = partial(plots.mean_cycle, self.cycle, angles)
        return chosen

    def measurements(self) -> pd.DataFrame:
        return core.parameter_table(means_over_steps(self.steps))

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
