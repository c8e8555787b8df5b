"""The settings of the limb pipeline."""

import re
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import field_validator

from napari_rodent_vision.core.settings import Group, setting
from napari_rodent_vision.gait.settings import RecordingSettings, SpeedRange, tracker_setting
from napari_rodent_vision.limb import methods


class Marks(Group):
    """How the painted lines or the dots are found in a video."""

    ink: str | None = setting(
        None, "Ink colour", "The marks' colour as #rrggbb. Found when empty.", basic=True, pattern="^#[0-9a-fA-F]{6}$"
    )
    mark_shape: Literal["auto", "lines", "dots"] = setting(
        "auto", "Marks", "Lines painted along the segments, or a dot or a marker on each joint. auto tells them apart."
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
    """How the joints are found among the marks, or among a tracker's parts."""

    chain: Literal["hind", "fore"] = setting(
        "hind",
        "Limb",
        "hind: iliac crest, hip, knee, ankle and ball of the foot (mtp). "
        "fore: scapula, shoulder, elbow, wrist and knuckle (mcp).",
        basic=True,
    )
    tracker: Path | None = tracker_setting()
    fit_method: str = setting(
        "continuous",
        "Fit method",
        "continuous uses the neighbouring frames. genetic is the paper's search.",
        methods=methods.FITS,
    )
    joint_names: str | None = setting(
        None,
        "Joint names",
        "For tracks: five body parts from top to foot, then optionally the toe, with commas "
        "between and - for one that is not marked. Matched by name when empty. For dots: the joints that have one, "
        "as in crest,hip,-,ankle,mtp.",
    )
    side: Literal["auto", "left", "right"] = setting(
        "auto", "Side", "For tracks of both limbs. auto takes each limb while it faces a camera."
    )
    min_confidence: float = setting(0.6, "Least confidence", "Tracked points below this count as missing.", ge=0, le=1)
    frame_step: int = setting(
        1, "Fit every", "For the genetic method; a spline joins the fitted frames.", "frames", ge=1
    )
    repeats: int = setting(1, "Repeats", "Runs of the genetic method per frame, averaged by fitness.", "runs", ge=1)
    seed: int = setting(0, "Seed", "For the genetic method.", ge=0)


class Angles(Group):
    """How the joints are cleaned, and which angles are measured."""

    smoothing: Literal["auto", "off"] = setting(
        "auto",
        "Smoothing",
        "auto removes spikes and what is much faster than the steps. off leaves every point as it "
        "is, whatever its confidence.",
        basic=True,
    )
    facing: Literal["auto", "right", "left"] = setting(
        "auto", "Facing", "The side of the picture that the nose points to."
    )
    femur_length: float | None = setting(
        None,
        "Femur length",
        "With the tibia's, it places the knee from the hip and the ankle, against skin slip. "
        "In a fore limb it is the humerus. Without a scale it is in pixels.",
        "cm",
        gt=0,
    )
    tibia_length: float | None = setting(
        None, "Tibia length", "In a fore limb it is the radius. Without a scale it is in pixels.", "cm", gt=0
    )
    extra_angles: str | None = setting(
        None,
        "Extra angles",
        "Each from a name and three parts with the vertex in the middle, as in "
        "mtp=ankle,mtp,toe; back=shoulder,crest,tail_base.",
    )

    @field_validator("extra_angles")
    @classmethod
    def _three_parts_each(cls, text: str | None) -> str | None:
        parse_angles(text)
        return text


def parse_angles(text: str | None) -> dict[str, list[str]]:
    """Return the three parts of each extra angle, by the name of its column. One with no name takes its vertex's.

    Examples
    --------
    >>> parse_angles("back=shoulder,crest,tail; ankle,mtp,toe")
    {'back_deg': ['shoulder', 'crest', 'tail'], 'mtp_deg': ['ankle', 'mtp', 'toe']}
    """
    parts_by_column = {}
    for entry in (text or "").split(";"):
        if not entry.strip():
            continue
        name, parts = _parse_angle(entry)
        column = re.sub(r"\W+", "_", name).removesuffix("_deg") + "_deg"
        if column in parts_by_column:
            raise ValueError("Give each angle a name of its own")
        parts_by_column[column] = parts
    return parts_by_column


def _parse_angle(entry: str) -> tuple[str, list[str]]:
    """Return the name and the three parts of one extra angle."""
    pieces = re.split("[=:]", entry, maxsplit=1)
    name = pieces[0].strip() if len(pieces) == 2 else ""
    parts = [part.strip() for part in pieces[-1].split(",")]
    distinct_parts = set(parts) - {""}
    if len(parts) != 3 or len(distinct_parts) != 3:
        raise ValueError("Write each as a name and three parts, as in mtp=ankle,mtp,toe, with semicolons between")
    vertex = parts[1]
    return name or vertex, parts


class Steps(SpeedRange):
    """How step cycles are found and averaged."""

    belt_speed: float | None = setting(
        None,
        "Belt speed",
        "Of a treadmill; 0 over ground. When empty, it is taken from the paw in stance.",
        "cm/s",
        basic=True,
        ge=0,
    )
    cycles: Path | None = setting(
        None,
        "Cycles file",
        "A table with lift_off_frame and end_of_stance_frame, or AutoGaitA's annotation table, in place of the "
        "steps found.",
    )
    cycle_points: int = setting(25, "Points per cycle", "Bins of the time-normalised cycle.", "bins", ge=4, le=1000)


class Settings(RecordingSettings):
    """All settings of the limb pipeline, which are given by name.

    Examples
    --------
    >>> Settings(fps=250, chain="fore").fit.chain
    'fore'
    """

    pipeline: ClassVar[str] = "limb"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {"mark_shape": "lines", "marks_method": "hue", "fit_method": "genetic", "smoothing": "off"}
    }

    marks: Marks = Marks()
    fit: Fit = Fit()
    angles: Angles = Angles()
    steps: Steps = Steps()
