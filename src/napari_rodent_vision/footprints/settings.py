"""The settings of the footprints pipeline."""

from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import field_validator

from napari_rodent_vision.core.settings import Group, outline_from_text, setting
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.gait.settings import RecordingSettings, SpeedRange, tracker_setting


class Background(Group):
    """How the empty plate and the animal's size are found."""

    lighting: Literal["auto", "dark", "backlit", "prints_only"] = setting(
        "auto",
        "Lighting",
        "dark: an animal that is brighter than the plate. backlit: a silhouette. prints_only: no body can be seen.",
        basic=True,
    )
    background_method: str = setting(
        "adaptive",
        "Background",
        "adaptive follows drift, flicker and droppings. The others are the paper's.",
        methods=methods.BACKGROUNDS,
    )
    background_picture: Path | None = setting(
        None, "Background picture", "The empty plate, for an animal that never moves. From the video when empty."
    )
    arena: tuple[tuple[float, float], ...] | None = setting(
        None,
        "Arena",
        "Corners of the area to analyse, as [[x, y], ...]. Empty means the whole picture.",
        unit="px",
        min_length=3,
    )
    body_length: float | None = setting(
        None, "Body length", "Nose to tail base. All other sizes derive from it. Measured when empty.", unit="px", ge=16
    )

    _from_text = field_validator("arena", mode="before")(outline_from_text)


class Segmentation(Group):
    """How the body and its lit pads are outlined in each frame."""

    print_threshold: float | None = setting(
        None,
        "Print threshold",
        "Brightness above the background that counts as contact. Measured when empty; "
        "fix it to compare areas and intensities over a study.",
        unit="grey levels",
        basic=True,
        gt=0,
        le=255,
    )
    body_threshold: float | None = setting(
        None,
        "Body threshold",
        "Difference from the background that counts as animal. Measured when empty.",
        unit="grey levels",
        gt=0,
        le=255,
    )
    body_method: str = setting(
        "tracked",
        "Body method",
        "tracked follows one animal. The paper's two end in a 13x13 opening and a convex hull.",
        methods=methods.BODIES,
    )
    print_method: str = setting(
        "threshold",
        "Print method",
        "One threshold per video, or the paper's K-means on each frame.",
        methods=methods.PRINTS,
    )


class Heading(Group):
    """How the nose is told from the tail."""

    heading_method: str = setting(
        "track",
        "Heading method",
        "track decides over the whole video. The paper's two judge each frame alone.",
        basic=True,
        methods=methods.HEADINGS,
    )


class Naming(Group):
    """How each print or keypoint gets the name of its paw."""

    mirrored: bool = setting(
        False, "Filmed through a mirror", "A mirror swaps left and right, and the video cannot tell.", basic=True
    )
    tracker: Path | None = tracker_setting()
    paw_names: str | None = setting(
        None,
        "Paw names",
        "For tracks: the parts that are RF, LF, RH and LH, with commas between. Matched by name when empty.",
    )
    naming_method: str = setting(
        "contacts",
        "Naming method",
        "contacts names each contact once. quadrants is the paper's, frame by frame.",
        methods=methods.NAMINGS,
    )


class Gait(SpeedRange):
    """How contacts and runs are found, and which runs and strides are measured."""

    injured_side: Literal["right", "left", "none"] = setting(
        "right",
        "Injured side",
        "The side that the ratios, the ipsilateral intensity and the sciatic index refer to. none leaves them out.",
        basic=True,
    )
    contact_cue: Literal["auto", "light", "motion"] = setting(
        "auto", "Contact cue", "light: a paw is down while it glows. motion: while it moves with the ground."
    )
    belt_speed: float | None = setting(
        None, "Belt speed", "Of a treadmill, with a scale and a frame rate. Measured when empty.", unit="cm/s", gt=0
    )
    walking_speed: float = setting(0.25, "Walking speed", "Slower than this is standing.", unit="body lengths/s", gt=0)
    max_pause: float = setting(0.4, "Longest pause", "A longer stop ends a run.", unit="s", ge=0)
    min_run_steps: int = setting(6, "Fewest steps", "A walking bout with fewer contacts is no run.", unit="steps", ge=1)
    min_run_duration: float = setting(0.5, "Shortest run", "A shorter run does not count as steady.", unit="s", ge=0)
    max_run_duration: float = setting(10.0, "Longest run", "A longer run does not count as steady.", unit="s", gt=0)
    max_speed_variation: float = setting(
        60.0, "Speed variation", "A run whose speed strays further from its mean is not steady.", unit="%", gt=0
    )
    compliant_only: bool = setting(
        False,
        "Steady runs only",
        "Leave out the runs that are too short, long or uneven. CatWalk calls the rest compliant.",
    )


class Output(Group):
    """Which optional files a result folder gets."""

    save_labels: bool = setting(False, "Save labels.tif", "Also write every frame's labels as a TIFF stack.")


class Settings(RecordingSettings):
    """All settings of the footprints pipeline, in a group for each stage. They are changed by name.

    Examples
    --------
    >>> settings = Settings(fps=100, injured_side="left")
    >>> settings.gait.injured_side
    'left'
    >>> settings.updated(preset="paper").values()["naming_method"]
    'quadrants'
    """

    pipeline: ClassVar[str] = "footprints"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {
            "background_method": "mean",
            "body_method": "threshold",
            "print_method": "kmeans_sharpened",
            "heading_method": "tail_difference",
            "naming_method": "quadrants",
        }
    }

    background: Background = Background()
    segmentation: Segmentation = Segmentation()
    heading: Heading = Heading()
    naming: Naming = Naming()
    gait: Gait = Gait()
    output: Output = Output()
