"""The settings of the limb pipeline."""

from pathlib import Path
from typing import Any, ClassVar, Literal

from napari_rodent_vision.core.settings import Group, RecordingSettings, setting, tracker_setting
from napari_rodent_vision.limb import methods


class Marks(Group):
    ink: str | None = setting(
        None, "Ink colour", "The marks' colour as #rrggbb. Found when empty.", basic=True, pattern="^#[0-9a-fA-F]{6}$"
    )
    marks_method: str = setting(
        "chroma",
        "Marks method",
        "chroma ignores skin, lamps and stray colour. hue is the paper's plain threshold.",
        methods=methods.MARKS,
    )
    ink_threshold: float = setting(
        45.0, "Ink threshold", "How much of the ink's strength makes a mark.", "%", gt=0, le=100
    )
    hue_tolerance: float = setting(15.0, "Hue tolerance", "For the hue method.", "degrees", gt=0, le=90)


class Fit(Group):
    chain: Literal["hind", "fore"] = setting(
        "hind", "Limb", "hind: crest, hip, knee, ankle, MTP. fore: scapula, shoulder, elbow, wrist, MCP.", basic=True
    )
    tracker: Path | None = tracker_setting()
    fit_method: str = setting(
        "continuous",
        "Fit method",
        "continuous uses the neighbouring frames. genetic is the paper's search.",
        methods=methods.FITS,
    )
    joint_names: str | None = setting(
        None, "Joint names", "For tracks: five body parts from top to foot, then optionally the toe, with commas "
        "between and - for one that is not marked. Matched by name when empty.",
    )  # fmt: skip
    side: Literal["auto", "left", "right"] = setting(
        "auto", "Side", "For tracks of both limbs. auto takes the one that is tracked best in each pass."
    )
    min_confidence: float = setting(0.6, "Least confidence", "Tracked points below this count as missing.", ge=0, le=1)
    frame_step: int = setting(
        1, "Fit every", "For the genetic method; a spline joins the fitted frames.", "frames", ge=1
    )
    repeats: int = setting(1, "Repeats", "Runs of the genetic method per frame, averaged by fitness.", "runs", ge=1)
    seed: int = setting(0, "Seed", "For the genetic method.", ge=0)


class Angles(Group):
    smoothing: Literal["auto", "off"] = setting(
        "auto", "Smoothing", "auto removes spikes and what is much faster than the steps. off leaves every point as it "
        "is, whatever its confidence.", basic=True,
    )  # fmt: skip
    facing: Literal["auto", "right", "left"] = setting(
        "auto", "Facing", "The side of the picture that the nose points to."
    )


class Steps(Group):
    belt_speed: float | None = setting(
        None,
        "Belt speed",
        "Of a treadmill; 0 over ground. When empty, it is taken from the paw in stance.",
        "cm/s",
        True,
        ge=0,
    )
    cycles: Path | None = setting(
        None, "Cycles file", "A table with lift_off_frame and end_of_stance_frame, in place of the steps found."
    )
    cycle_points: int = setting(25, "Points per cycle", "Bins of the time-normalised cycle.", "bins", ge=4, le=1000)


class Settings(RecordingSettings):
    """All settings of the limb pipeline. Change them by name: `Settings().updated(fps=250)`."""

    pipeline: ClassVar[str] = "limb"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {"marks_method": "hue", "fit_method": "genetic", "smoothing": "off"}
    }

    marks: Marks = Marks()
    fit: Fit = Fit()
    angles: Angles = Angles()
    steps: Steps = Steps()
