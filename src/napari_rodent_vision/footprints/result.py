"""The result of the footprints pipeline."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.core.findings import parameter_table
from napari_rodent_vision.core.report import Plot
from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.data.steadied_frames import steadied
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints import overlay, plots, video_files
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.survey import survey_count
from napari_rodent_vision.footprints.find.swaps import swapped_marks, swapped_masks
from napari_rodent_vision.footprints.measure.contacts import distances_between_rows
from napari_rodent_vision.footprints.measure.edited_paws import with_swap
from napari_rodent_vision.footprints.measure.floor import Floor
from napari_rodent_vision.footprints.measure.gait_table import means_over_runs
from napari_rodent_vision.footprints.measure.key_numbers import key_facts, key_numbers
from napari_rodent_vision.footprints.measure.pressure import PawStacks
from napari_rodent_vision.footprints.parts import PAW_COLOURS, per_paw
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.gait import ground
from napari_rodent_vision.gait.edits import Edit
from napari_rodent_vision.gait.footage import Footage
from napari_rodent_vision.gait.kept_strides import count_in_words, is_kept
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.perspective import Perspective
from napari_rodent_vision.gait.recordings import RecordingDerived, RecordingResult
from napari_rodent_vision.gait.timeline import Timeline
from napari_rodent_vision.imaging.drawing import Canvas
from napari_rodent_vision.io.sparse import load_sparse, save_sparse

CM_PER_MM = 0.1  # the scale of a CatWalk export, whose places are read in millimetres
_CLOSE_UP = 1.8  # body lengths: the animal, and what is around it
_EXPORT_BODY_LENGTH = 120.0  # mm, between a mouse and a rat: a CatWalk export has no body to scale a drawing by
_STAGE_OF_STACK = {"body_masks": "segment", "print_masks": "segment", "paw_masks": "contacts", "intensity": "segment"}


class Derived(RecordingDerived, total=False):
    """The fields of the `Scene` apart from its picture, and how contacts were found. Tracks give no scene."""

    lighting: str
    channels: tuple[int, int]
    full_scale: float
    backlight: float
    bleed: float
    body_length: float  # which tracks give too
    body_width: float
    body_threshold: float
    print_threshold: float
    quiet_frames: list[tuple[int, int]]
    knocks: list[tuple[int, int, int]]
    unsteady_frames: list[int]
    contacts_glow: bool
    body_is_seen: bool
    against: int | None
    contacts_by: str  # "light", or "motion" with the ground
    paw_names: str  # the tracker's keypoints that are RF, LF, RH and LH
    other_views: int  # further sets of four paws among its keypoints


@dataclass(eq=False, repr=False)
class Result(RecordingResult):
    """The paw contacts and the gait of one recording.

    Attributes
    ----------
    gait, strides, runs, contacts, paws, body, frames_of_interest : DataFrame
        The tables of the same names. An input that is itself a table gives no `body`. A result that was stored
        by an earlier release has no `strides` until its last stage runs again.
    scene : Scene
        The lighting, the empty plate and the animal's size. This and the arrays below need a video.
    body_masks, print_masks, paw_masks : stack (frames, rows, columns)
        The labels of body and tail, the lit pads, and those pads labelled by their paw.
    intensity : stack (frames, rows, columns)
        The brightness of the lit pads above the background.
    belly : array (frames,)
        Whether the fur of the belly glows.
    marks : DataFrame
        The prints of each frame, with where they lie under the body, their label and its confidence.
    cuts, renames : DataFrame
        Corrections made in release 0.2 or earlier: where contacts start, and the names of those told by motion.

    Examples
    --------
    >>> from napari_rodent_vision import footprints
    >>> footfalls = pd.DataFrame({"paw": "RH", "first_frame": [0, 20, 40], "last_frame": [11, 31, 51]})
    >>> walk = footprints.analyze(footfalls, fps=100)
    >>> walk.key_facts()
    {'Stance': 'hind 0.12 s', 'Swing': 'hind 0.08 s'}
    >>> list(walk.tables())
    ['gait', 'strides', 'runs', 'contacts', 'paws', 'frames_of_interest']
    """

    settings: Settings = field(default_factory=Settings)
    derived: Derived = field(default_factory=Derived)
    scene: Scene | None = None
    body_masks: SparseStack | None = None
    print_masks: SparseStack | None = None
    paw_masks: SparseStack | None = None
    intensity: SparseStack | None = None
    belly: np.ndarray | None = None
    body: pd.DataFrame = None
    marks: pd.DataFrame = None
    cuts: pd.DataFrame = None
    renames: pd.DataFrame = None
    paws: pd.DataFrame = None
    contacts: pd.DataFrame = None
    runs: pd.DataFrame = None
    strides: pd.DataFrame = None
    gait: pd.DataFrame = None
    frames_of_interest: pd.DataFrame = None

    settings_class = Settings
    copies_tracks = True
    stage_after_swap = "gait"
    table_names = (
        "gait",
        "strides",
        "runs",
        "contacts",
        "paws",
        "body",
        "frames_of_interest",
        "marks",
        "cuts",
        "renames",
        "repairs",
        "edits",
    )

    @property
    def cm_per_place_unit(self) -> float | None:
        """The length of one unit of x and y. A CatWalk export is in millimetres, whatever scale is set."""
        return CM_PER_MM if self.kind == "catwalk" else self.cm_per_px

    @property
    def perspective(self) -> Perspective | None:
        """The correction that the settings give. A CatWalk export needs none."""
        return None if self.kind == "catwalk" else self.settings.recording.perspective

    @property
    def floor(self) -> Floor:
        """What takes the tables from the picture to the ground, on which lengths are measured."""
        return Floor(self.body, self.perspective, is_belt_speed_given=bool(self.settings.gait.belt_speed))

    @property
    def units(self) -> Units:
        """The units of the gait parameters."""
        scale = self.cm_per_place_unit
        if not scale:
            return Units(time=self.clock.unit)
        return Units(length="cm", per_px=scale, time=self.clock.unit)

    @property
    def ground_speed(self) -> float:
        """The mean speed of the belt or the wheel in `units`, which is 0 on a floor."""
        return ground.ground_speed(self.floor.body, self.clock) * self.units.factor_of("speed")

    @property
    def drawn_length(self) -> float:
        """The body's length to scale drawings by. A table has none, but a stride is about as long."""
        if "body_length" in self.derived:
            return self.derived["body_length"]
        if self.kind == "footfalls":
            moves = distances_between_rows(self.paws)
            strides = moves[moves > 0]
            if len(strides):
                return float(np.median(strides))
        return _EXPORT_BODY_LENGTH

    def summary(self) -> dict[str, str]:
        """Return a few facts on the input and on what was found in it, as text."""
        facts = super().summary() | self._facts_of_rig()
        if self.gait is None:
            return facts
        counts = self.contacts["paw"].value_counts()
        by_paw = ", ".join(f"{counts.get(paw, 0)} {paw}" for paw in PAWS)
        steady_runs = int(self.runs["compliant"].sum())
        facts["Contacts"] = f"{len(self.contacts)} ({by_paw})"
        facts["Runs"] = f"{len(self.runs)}, of which {steady_runs} steady"
        if self.strides is not None:
            facts["Strides"] = count_in_words(self.strides)
        facts["Taken as the injured side"] = self.settings.gait.injured_side
        return facts

    def _facts_of_rig(self) -> dict[str, str]:
        """Return what was assumed or found about the lighting, the view and the ground."""
        facts = {}
        if self.scene is not None:
            mirror = "through a mirror" if self.settings.naming.mirrored else "with no mirror"
            facts["Lighting"] = self.scene.lighting if self.scene.body_is_seen else "prints only"
            facts["Sides"] = f"as seen from below, {mirror}"
        if "paw_names" in self.derived:
            choice = " (the view from below, of several in the file)" if self.derived.get("other_views") else ""
            facts["RF, LF, RH and LH"] = self.derived["paw_names"] + choice
        if self.perspective is not None:
            recording = self.settings.recording
            sides = f"{recording.rectangle_length:g} by {recording.rectangle_width:g} cm"
            facts["Perspective and scale"] = f"from a rectangle of {sides}"
        if self.ground_speed:
            speed = f"{self.ground_speed:.4g} {self.units.name_of('speed')}"
            origin = "as given" if self.settings.gait.belt_speed else "as measured"
            facts["Belt or wheel"] = f"{speed} {origin}, which speeds and strides include"
        return facts

    def key_facts(self) -> dict[str, str]:
        """Return stride length, stance, swing and speed in words."""
        return {} if self.gait is None else key_facts(self.gait)

    def key_numbers(self) -> pd.DataFrame | None:
        """Return the main parameters as means over the runs, with a column per paw."""
        return None if self.gait is None else key_numbers(self.gait)

    def measurements(self) -> pd.DataFrame:
        """Return each parameter's mean over the runs, which is what a study compares."""
        return parameter_table(means_over_runs(self.gait))

    def observations(self) -> pd.DataFrame | None:
        """Return the strides of all paws. A result of the first release has none."""
        return None if self.strides is None else self.strides.assign(counted=is_kept(self.strides))

    @property
    def has_stances(self) -> bool:
        """Whether the gait has been measured."""
        return self.gait is not None

    def timeline(self) -> Timeline:
        """Return the contacts and the strides of the four paws."""
        return Timeline.of(self.frame_count, PAW_COLOURS, self.contacts, self.strides, self.edits)

    def found_tracks(self) -> Tracks | None:
        """Return the copy of the tracks, or else each paw's place while it is down, if that is known."""
        if self.tracks is not None or self.paws["x"].isna().all():
            return self.tracks
        position = np.dstack([per_paw(self.paws, self.paws[axis].to_numpy(float), self.frame_count) for axis in "xy"])
        is_down = np.isfinite(position[..., 0])
        return Tracks(PAWS, position, is_down.astype(float), unit="mm" if self.kind == "catwalk" else "px")

    def swap_names(self, swap: Edit) -> None:
        """Exchange two paws in the named prints of a video, or in the rows of a table."""
        if self.paw_masks is not None:
            self.paw_masks = swapped_masks(self.paw_masks, swap)
            self.marks = swapped_marks(self.marks, swap)
        elif self.tracks is None:
            self.paws = with_swap(self.paws, swap)

    def still_numbers(self) -> list[int]:
        """Return a few frames in which a paw is down."""
        surveyed = survey_count(self.frames) if self.frames else 0
        return self.stills_among(self.paws["frame"].unique(), surveyed)

    def footage(self) -> Footage | None:
        """Return how to draw the body and the paws on the frames, once the paws have places."""
        if self.gait is None or self.paws["x"].isna().all():
            return None
        paw_places = per_paw(self.paws, places_in(self.paws), self.frame_count)
        body_length = self.drawn_length

        def draw(canvas: Canvas, frame: int) -> None:
            if self.body_masks is not None:
                overlay.draw_body(canvas, self.body_masks, self.body, frame, body_length)
            overlay.draw_paws(canvas, paw_places[frame], body_length)

        places = paw_places
        if self.body is not None:
            places = np.column_stack([paw_places, places_in(self.body)])
        return Footage(self.frames, self.clock, draw, places, _CLOSE_UP * body_length, self.still_numbers())

    def plots(self) -> dict[str, Plot]:
        """Return by title the plots that the input allows: some need places, and some the light of the prints."""
        if self.gait is None:
            return {}
        by_title: dict[str, Plot] = {}
        by_title["Footfall diagram"] = partial(
            plots.footfalls, self.contacts, self.body, self.frame_count, strides=self.strides
        )
        if self.contacts["x"].notna().any():
            by_title["Print map"] = self._print_map()
        if self.paws["mean_intensity"].isna().all():
            return by_title
        if self.paw_masks is not None and self.intensity is not None and self.scene is not None:
            largest_frames = self.contacts["max_contact_frame"].tolist()
            stacks = PawStacks(self.paw_masks, self.intensity).only(largest_frames)
            body_length = self.scene.body_length
            by_title["Mean pressure images"] = partial(plots.pressure, self.contacts, self.body, stacks, body_length)
        by_title["Intensity over time"] = partial(plots.intensity, self.paws, self.frame_count)
        return by_title

    def _print_map(self) -> Plot:
        """Return the plot of the contacts on the ground. The plate lies behind them, unless that ground moves."""
        on_ground = ground.over_ground(self.contacts, self.body, "max_contact_frame")
        plate = None if self.scene is None or self.ground_speed else self.scene.image
        in_mm = self.kind == "catwalk"
        return partial(plots.print_map, on_ground, self.body, plate, in_mm)

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        video_files.save_scene(folder, self.scene, self.belly)
        for name in _STAGE_OF_STACK:
            stack = getattr(self, name)
            if stack is not None:
                save_sparse(folder / f"{name}.npz", stack)
        if self.settings.output.save_labels and self.body_masks is not None and self.paw_masks is not None:
            video_files.save_labels(folder, self.body_masks, self.paw_masks)

    def _read(self, folder: Path) -> None:
        super()._read(folder)
        self.scene, self.belly = video_files.load_scene(folder, self.derived)
        for name, stage in _STAGE_OF_STACK.items():
            if self.kind == "video" and stage in self.done:
                setattr(self, name, load_sparse(folder / f"{name}.npz"))

    def _open_input(self) -> None:
        super()._open_input()
        if self.frames is not None and self.scene is not None:
            self.frames = steadied(self.frames, self.scene.knocks)
