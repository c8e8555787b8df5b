"""The result of the footprints pipeline."""

from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.report import Plot, quantity
from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints import overlay, plots
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.survey import survey_count
from napari_rodent_vision.footprints.measure.gait import means_over_runs
from napari_rodent_vision.footprints.measure.print_geometry import PawStacks
from napari_rodent_vision.footprints.parts import per_paw
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.gait.footage import Footage
from napari_rodent_vision.gait.ground import ground_speed, over_ground
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.recordings import TRACKS_FILE, RecordingDerived, RecordingResult
from napari_rodent_vision.imaging.drawing import Canvas
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.io.sparse import load_sparse, save_sparse
from napari_rodent_vision.io.tiff import save_tiff

_CLOSE_UP = 1.8  # body lengths: the animal, and what is around it
_EXPORT_BODY_LENGTH = 120.0  # mm, between a mouse and a rat: a CatWalk export has no body to scale a drawing by
_STACKS = ("body_masks", "print_masks", "paw_masks", "intensity")
_KEY_FACTS = {"stride_length": "Stride length", "stand": "Stance", "swing": "Swing", "speed": "Speed"}
_KEY_PARAMETERS = (
    *("stand", "swing", "duty_cycle", "stride_length", "swing_speed", "max_contact_area", "max_contact_mean_intensity"),
    *("base_of_support", "speed", "cadence", "regularity_index"),
    *("ipsilateral_intensity_standing", "ipsilateral_intensity_walking"),
)


class _Combined(LazyStack):
    def __init__(self, body: SparseStack, paws: SparseStack) -> None:
        self.shape, self.dtype, self._stacks = body.shape, body.dtype, (body, paws)

    def read(self, index: int) -> np.ndarray:
        return np.maximum(*(stack.read(index) for stack in self._stacks))


class Derived(RecordingDerived, total=False):
    """The fields of the `Scene`, apart from its picture. With a tracker, only the body's length."""

    lighting: str
    channels: tuple[int, int]
    full_scale: float
    backlight: float
    bleed: float
    body_length: float
    body_width: float
    body_threshold: float
    print_threshold: float
    quiet_frames: list[tuple[int, int]]
    contacts_glow: bool
    body_is_seen: bool
    against: int | None
    contacts_by: str  # "light", or "motion" with the ground
    paw_names: str  # the tracker's parts that are RF, LF, RH and LH
    other_views: int  # further sets of four paws among its parts


@dataclass(eq=False, repr=False)
class Result(RecordingResult):
    """`body`, `paws`, `contacts`, `runs`, `gait` and `frames_of_interest` are the tables of the same names."""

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
    gait: pd.DataFrame = None
    frames_of_interest: pd.DataFrame = None

    settings_class = Settings
    table_names = ("gait", "runs", "contacts", "paws", "body", "frames_of_interest", "marks", "cuts", "renames")

    def summary(self) -> dict[str, str]:
        facts = super().summary()
        if self.scene is not None:
            facts["Lighting"] = self.scene.lighting if self.scene.body_is_seen else "prints only"
            facts["Sides"] = f"as seen from below, {'through a' if self.settings.naming.mirrored else 'with no'} mirror"
        if "paw_names" in self.derived:
            chosen = " (the view from below, of several in the file)" * bool(self.derived.get("other_views"))
            facts["RF, LF, RH and LH"] = self.derived["paw_names"] + chosen
        if speed := ground_speed(self.body, self.clock) * (self.cm_per_px or 1):
            unit = f"{'cm' if self.cm_per_px else 'px'}/{'s' if self.clock.unit == 's' else 'frame'}"
            origin = "as given" if self.settings.gait.belt_speed else "as measured"
            facts["Belt or wheel"] = f"{speed:.4g} {unit} {origin}, which speeds and strides include"
        if self.gait is not None:
            counts = self.contacts["paw"].value_counts()
            facts["Contacts"] = f"{len(self.contacts)} ({', '.join(f'{counts.get(paw, 0)} {paw}' for paw in PAWS)})"
            facts["Runs"] = f"{len(self.runs)}, of which {int(self.runs['compliant'].sum())} steady"
            facts["Taken as the injured side"] = self.settings.gait.injured_side
        return facts

    def key_facts(self) -> dict[str, str]:
        if (table := self.key_numbers()) is None:
            return {}
        table, facts = table.set_index("parameter"), {}
        for name, words in _KEY_FACTS.items():
            if name in table.index:
                row = table.loc[name]
                parts = {"fore ": row[["RF", "LF"]], "hind ": row[["RH", "LH"]], "": row[["all"]]}
                known = {girdle: own.dropna().mean() for girdle, own in parts.items() if own.notna().any()}
                facts[words] = ", ".join(girdle + quantity(value, row["unit"]) for girdle, value in known.items())
        return facts

    def key_numbers(self) -> pd.DataFrame | None:
        """Return means over the runs."""
        if self.gait is None:
            return None
        key = self.gait[self.gait["parameter"].isin(_KEY_PARAMETERS)]
        table = key.pivot_table("value", ["parameter", "unit"], "paw").reset_index()
        table = table.reindex(columns=["parameter", "unit", *PAWS, "fore", "hind", "all"])
        return table.sort_values("parameter", key=lambda names: names.map(_KEY_PARAMETERS.index), ignore_index=True)

    @property
    def drawn_length(self) -> float:
        """The body's length to scale drawings by. A table has none, but a stride is about as long."""
        if "body_length" in self.derived or self.kind != "footfalls":
            return self.derived.get("body_length", _EXPORT_BODY_LENGTH)
        strides = np.hypot(*self.paws.groupby("paw")[["x", "y"]].diff().to_numpy().T)
        return float(np.median(strides[strides > 0])) if (strides > 0).any() else _EXPORT_BODY_LENGTH

    def still_numbers(self) -> list[int]:
        """Return a few frames in which a paw is down."""
        return self.stills_among(self.paws["frame"].unique(), survey_count(self.frames) if self.frames else 0)

    def footage(self) -> Footage | None:
        if self.gait is None or self.paws["x"].isna().all():
            return None
        paws = per_paw(self.paws, self.paws[["x", "y"]].to_numpy() @ [1, 1j], self.frame_count)
        length = self.drawn_length

        def draw(canvas: Canvas, frame: int) -> None:
            if self.body_masks is not None:
                overlay.draw_body(canvas, self.body_masks, self.body, frame, length)
            overlay.draw_paws(canvas, paws[frame], length)

        places = paws if self.body is None else np.column_stack([paws, self.body["x"] + 1j * self.body["y"]])
        return Footage(self.frames, self.clock, draw, places, _CLOSE_UP * length, self.still_numbers())

    def plots(self) -> dict[str, Plot]:
        if self.gait is None:
            return {}
        contacts, body, plate = self.contacts, self.body, self.scene.image if self.scene else None
        on_ground = over_ground(contacts, contacts["max_contact_frame"], body)
        chosen: dict[str, Plot] = {
            "Footfall diagram": partial(plots.footfalls, contacts, body, self.frame_count),
        }
        if contacts["x"].notna().any():
            plate = None if ground_speed(body, self.clock) else plate
            chosen["Print map"] = partial(plots.print_map, on_ground, body, plate, self.kind == "catwalk")
        if self.paws["mean_intensity"].isna().all():
            return chosen
        if self.paw_masks is not None and self.intensity is not None and self.scene is not None:
            stacks = PawStacks(self.paw_masks, self.intensity).only(contacts["max_contact_frame"].tolist())
            chosen["Mean pressure images"] = partial(plots.pressure, contacts, body, stacks, self.scene.body_length)
        return chosen | {"Intensity over time": partial(plots.intensity, self.paws, self.frame_count)}

    def measurements(self) -> pd.DataFrame:
        return core.parameter_table(means_over_runs(self.gait))

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        if self.kind == "tracks" and self.tracks is not None:
            save_deeplabcut(folder / TRACKS_FILE, self.tracks)
        arrays = {"belly": self.belly}
        if self.scene is not None:
            arrays |= {"background": self.scene.image, "clutter": self.scene.clutter}
        np.savez(folder / "scene.npz", allow_pickle=False, **{k: v for k, v in arrays.items() if v is not None})
        for name in _STACKS:
            if getattr(self, name) is not None:
                save_sparse(folder / f"{name}.npz", getattr(self, name))
        if self.settings.output.save_labels and self.body_masks is not None and self.paw_masks is not None:
            save_tiff(folder / "labels.tif", _Combined(self.body_masks, self.paw_masks))

    def _read(self, folder: Path) -> None:
        super()._read(folder)
        if self.kind == "tracks":
            self.tracks = load_tracks(folder / TRACKS_FILE)
        with np.load(folder / "scene.npz", allow_pickle=False) as arrays:
            self.belly = arrays.get("belly")
            if "background" in arrays:
                names = {own.name for own in fields(Scene)}
                stored: dict[str, Any] = {name: value for name, value in self.derived.items() if name in names}
                self.scene = Scene(arrays["background"], clutter=arrays.get("clutter"), **stored)
        for name in _STACKS:
            if self.kind == "video" and ("contacts" if name == "paw_masks" else "segment") in self.done:
                setattr(self, name, load_sparse(folder / f"{name}.npz"))
