"""The settings of the network pipeline, in one group per stage."""

import re
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import field_validator

from napari_rodent_vision.core.settings import Group, PipelineSettings, outline_from_text, plane_setting, setting
from napari_rodent_vision.io.field_files import ChannelFile, field_files_text, parse_field_files
from napari_rodent_vision.learning.settings import Channel
from napari_rodent_vision.network import methods

STEP_SIZES = {"flatten": 150.0, "blur": 1.0, "median": 1.0, "sharpen": 2.0}  # px, unless a step gives another
_LARGEST_STEP_SIZE = 1000  # px
_CHANNEL = r"red|green|blue|none|\d+"
_CHANNEL_PREFIX = r"c\s*[=:]?\s*"


def parse_steps(text: str) -> list[tuple[str, float]]:
    """Turn a list of pre-processing steps into their names and sizes.

    Examples
    --------
    >>> parse_steps("flatten, blur 1.5")
    [('flatten', 150.0), ('blur', 1.5)]
    """
    return [_parse_step(step) for step in text.split(",") if step.strip()]


def _parse_step(step: str) -> tuple[str, float]:
    name, *sizes = step.lower().split()
    if name in STEP_SIZES and len(sizes) <= 1:
        size = float(sizes[0]) if sizes else STEP_SIZES[name]
        if 0 < size <= _LARGEST_STEP_SIZE:
            return name, size
    raise ValueError(f"List steps among {', '.join(STEP_SIZES)}, each with an optional size, as in 'blur 1.5'")


class Picture(Group):
    """What to take from the input."""

    channel: Channel = setting(
        "grey",
        "Channel",
        "What to take from a colour picture. Where one colour shows nuclei, grey stands for the neurites' colour.",
        defines_input=True,
    )
    plane: str | None = plane_setting()
    field_files: str | None = setting(
        None,
        "Files of the field",
        "Where each channel has a file of its own: all of them, as in DAPI=w1.tif | MAP2=w2.tif. "
        "Several of one channel are its planes of focus.",
        defines_input=True,
    )
    projection: Literal["auto", "max", "mean"] = setting(
        "auto",
        "Projection",
        "How planes of focus become one picture. auto takes max for a stain, and mean for transmitted light.",
        defines_input=True,
    )
    neurites: str | None = setting(
        None,
        "Neurites",
        "Their channel, by its name in the file, its colour or its number from 0. Found when empty.",
        defines_input=True,
    )
    nuclei: str | None = setting(
        None,
        "Nuclei",
        "Their channel (its name in the file, its colour or its number from 0), a second picture, or none. "
        "Found when empty.",
        defines_input=True,
    )
    region: tuple[tuple[float, float], ...] | None = setting(
        None,
        "Region",
        "Corners of the area to analyse, as [[x, y], ...]. Empty means the whole picture.",
        unit="px",
        min_length=3,
    )
    from_mask: bool = setting(
        False,
        "Input is a mask",
        "Skip to thinning: the picture is already a binary mask.",
        defines_input=True,
    )

    _from_text = field_validator("region", mode="before")(outline_from_text)

    @field_validator("field_files")
    @classmethod
    def _listed_files(cls, text: str | None) -> str | None:
        return field_files_text(parse_field_files(text)) if text else None

    @field_validator("neurites", "nuclei", mode="before")
    @classmethod
    def _plain_channel(cls, value: Any) -> Any:
        """Bring a channel's name to one spelling. A channel may be written as `1`, `C=1` or `Blue`."""
        if value is None:
            return None
        text = str(value).strip().lower()
        channel = re.fullmatch(f"(?:{_CHANNEL_PREFIX})?({_CHANNEL})", text)
        return channel[1] if channel else value

    @property
    def nuclei_file(self) -> Path | None:
        """The second picture that `nuclei` names, if it names one. A channel's name has no suffix."""
        if self.nuclei is None or not Path(self.nuclei).suffix[1:2].isalpha():
            return None
        return Path(self.nuclei).expanduser()

    @property
    def nuclei_channel(self) -> str | None:
        """The name, the colour or the number of the channel that `nuclei` names, if it names one."""
        if self.nuclei == "none" or self.nuclei_file:
            return None
        return self.nuclei


class Obstructions(Group):
    """What is masked as hiding the culture, or as no part of it."""

    mask_obstructions: bool = setting(
        True,
        "Mask electrodes",
        "Find opaque electrodes, leads and pipettes.",
        basic=True,
    )
    min_obstruction: int = setting(
        300,
        "Smallest obstruction",
        "Smaller dark spots are left alone, unless they are part of an array.",
        unit="px²",
        ge=1,
    )
    mask_overlays: bool = setting(
        True,
        "Leave out overlays",
        "Find scale bars, text, a field stop and stitching seams.",
    )


class Fill(Group):
    """How the picture is prepared, and how its neurites look."""

    preprocess: str = setting(
        "flatten",
        "Pre-processing",
        "Steps in order, with commas between, each with an optional size in px: flatten, blur, median, sharpen.",
        basic=True,
    )
    inpainter: str = setting(
        "dish",
        "Inpainter",
        "dish fills obstructions evenly, telea draws their edges inwards. Or a model file.",
        offered=tuple(methods.INPAINTERS),
    )
    reference: Path | None = setting(
        None,
        "Reference picture",
        "Give the picture this one's look.",
    )
    matching: str = setting(
        "histogram",
        "Matching",
        "How to match the reference. style adds Gatys's transfer, which is slow.",
        methods=methods.MATCHINGS,
    )
    style_encoder: str = setting(
        "resnet18.a1_in1k",
        "Style encoder",
        "A timm name. The paper's is vgg16.",
    )
    polarity: Literal["auto", "dark", "bright"] = setting(
        "auto",
        "Neurites are",
        "dark in phase contrast; bright in fluorescence and holography.",
        basic=True,
    )
    line_width: float | None = setting(
        None,
        "Neurite width",
        "Of a usual neurite. Measured when empty.",
        unit="px",
        ge=1,
        le=100,
    )
    tile_size: int = setting(
        2048,
        "Tile size",
        "Larger pictures are filtered in overlapping tiles.",
        unit="px",
        ge=64,
    )

    @field_validator("preprocess")
    @classmethod
    def _known_steps(cls, text: str) -> str:
        parse_steps(text)
        return text


class Cells(Group):
    """How the cell bodies are found."""

    detector: str = setting(
        methods.GENERALIST,
        "Cell detector",
        "generalist is a model for any culture. auto chooses a rule: nuclei if there are any, halo or texture for "
        "phase contrast, blob for a stain. builtin is a small model for phase contrast. Or a model file.",
        basic=True,
        offered=(*methods.DETECTORS, "builtin"),
    )
    cells: Path | None = setting(
        None,
        "Cells file",
        "A label picture from Cellpose, StarDist or Fiji, in place of the cells that are found.",
    )
    soma_size: float | None = setting(
        None,
        "Soma diameter",
        "Of a usual neuron. Measured when empty.",
        unit="px",
        basic=True,
        ge=4,
    )


class Segmentation(Group):
    """How the neurites are found."""

    segmenter: str = setting(
        methods.GENERALIST,
        "Segmenter",
        "generalist is a model for any culture. ridge is a rule that follows thin lines, and watershed is the "
        "paper's. builtin is a small model for phase contrast. Or a model file.",
        basic=True,
        offered=(*methods.SEGMENTERS, "builtin"),
    )
    sensitivity: float = setting(
        1.0,
        "Sensitivity",
        "Higher finds fainter neurites, and more noise.",
        unit="×",
        basic=True,
        gt=0,
    )
    bridge_gaps: bool = setting(
        True,
        "Continue hidden neurites",
        "Join ends that point at each other across an electrode.",
    )


class Thinning(Group):
    """How the mask becomes a skeleton."""

    thinning: str = setting(
        "directional",
        "Thinning",
        "directional is the fastest. zhang_suen is the paper's, followed by removal of redundant pixels.",
        methods=methods.THINNINGS,
        basic=True,
    )
    max_hole: int = setting(
        4,
        "Largest hole filled",
        "Each hole left in the mask becomes a ring.",
        unit="px²",
        ge=0,
    )


class Graph(Group):
    """How the skeleton becomes a graph, and how that is measured."""

    um_per_px: float | None = setting(
        None,
        "Scale",
        "Overrides the file's. Without one, lengths are in pixels.",
        unit="µm/px",
        basic=True,
        gt=0,
    )
    min_spur: float | None = setting(
        None,
        "Shortest spur",
        "Shorter dead ends are pruned. From the size of the somata or of the lines when empty.",
        unit="px",
        ge=0,
    )
    crossings: Literal["separate", "join"] = setting(
        "separate",
        "Crossings",
        "separate lets neurites that run straight through pass. join is the paper's rule.",
        basic=True,
    )
    ownership: Literal["auto", "direction", "nearest"] = setting(
        "auto",
        "Neurites belong by",
        "direction follows each neurite from the cell that it leaves, through crossings and short gaps. "
        "nearest gives each point to the cell that is nearest along the neurites. auto is direction with "
        "the segmenter generalist, and nearest with any other.",
    )
    max_link: float = setting(
        50.0,
        "Longest link",
        "Cells joined only by a longer path are not linked.",
        unit="soma diameters",
        gt=0,
    )
    electrode_reach: float = setting(
        3.0,
        "Electrode reach",
        "Cells this near a pad's centre are tied to it.",
        unit="pad radii",
        gt=0,
    )
    array_layout: str = setting(
        "8x8",
        "Array layout",
        "What names the pads. 8x8 is the usual array of 60, named by column and row. Or none, or a table with "
        "name, row and column.",
        offered=("8x8", "none"),
    )
    array_orientation: Literal[
        "auto", "upright", "90", "180", "270", "mirrored", "mirrored-90", "mirrored-180", "mirrored-270"
    ] = setting(
        "auto",
        "Array lies",
        "Degrees by which it is turned clockwise in the picture, after any mirroring. auto goes by the gap of the "
        "reference electrode, or else takes it as upright.",
    )
    first_pad: str | None = setting(
        None,
        "First pad",
        "Where the picture shows a part of the array: the name of the leftmost pad in its top row.",
    )
    sholl_step: float = setting(
        10.0,
        "Sholl step",
        "Between the circles round each cell. Without a scale it is in pixels.",
        unit="µm",
        gt=0,
    )

    @field_validator("array_orientation", "first_pad", mode="before")
    @classmethod
    def _number_as_name(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value


class Settings(PipelineSettings):
    """All settings of the network pipeline, which are changed by name.

    Examples
    --------
    >>> settings = Settings(um_per_px=0.65, preset="paper")
    >>> settings.values()["thinning"]
    'zhang_suen'
    """

    pipeline: ClassVar[str] = "network"
    former_defaults: ClassVar[dict[str, Any]] = {"detector": "auto", "segmenter": "ridge"}
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {
            "detector": "auto",
            "segmenter": "watershed",
            "bridge_gaps": False,
            "thinning": "zhang_suen",
            "crossings": "join",
        },
        "rules": former_defaults,
    }

    picture: Picture = Picture()
    obstructions: Obstructions = Obstructions()
    fill: Fill = Fill()
    cells: Cells = Cells()
    segmentation: Segmentation = Segmentation()
    skeleton: Thinning = Thinning()
    graph: Graph = Graph()

    def files(self) -> dict[str, Path]:
        """Return the settings that name a file, with `nuclei` if it names a second picture."""
        files = super().files()
        if self.picture.nuclei_file:
            files["nuclei"] = self.picture.nuclei_file
        return files

    def listed_files(self) -> dict[str, list[ChannelFile]]:
        """Return the files of the field, if it has several."""
        text = self.picture.field_files
        return {"field_files": parse_field_files(text)} if text else {}
