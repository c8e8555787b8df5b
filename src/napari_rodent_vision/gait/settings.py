"""The settings that both video pipelines have."""

from typing import Any

from pydantic import ValidationInfo, field_validator

from napari_rodent_vision.core.settings import Group, PipelineSettings, plane_setting, setting
from napari_rodent_vision.gait.repair.settings import Repair


def tracker_setting() -> Any:
    """Declare the setting that names a taught tracker."""
    description = "A model that was taught points. It finds the parts, in place of the rules."
    return setting(None, "Tracker", description, basic=True, defines_input=True)


class Recording(Group):
    """The clock and the scale of a video."""

    fps: float | None = setting(
        None,
        "Frame rate",
        "Overrides the file's own times, as a high-speed camera's file needs.",
        unit="frames/s",
        basic=True,
        gt=0,
    )
    cm_per_px: float | None = setting(
        None,
        "Scale",
        "The size of one pixel. Without it, lengths are in pixels.",
        unit="cm/px",
        basic=True,
        gt=0,
    )
    plane: str | None = plane_setting()
    animal: str | None = setting(
        None,
        "Animal",
        "For tracks of several animals: the name or the number of the one to measure. The best tracked when empty.",
        defines_input=True,
    )


class SpeedRange(Group):
    """The speeds of the strides that are averaged. The group of a pipeline's last stage inherits these."""

    min_speed: float | None = setting(
        None, "Slowest stride", "A slower stride is excluded from the means. No limit when empty.", unit="cm/s", ge=0
    )
    max_speed: float | None = setting(
        None, "Fastest stride", "A faster stride is excluded from the means. No limit when empty.", unit="cm/s", gt=0
    )

    @field_validator("max_speed")
    @classmethod
    def _above_the_slowest(cls, fastest: float | None, about: ValidationInfo) -> float | None:
        slowest = about.data.get("min_speed")
        if fastest is not None and slowest is not None and fastest <= slowest:
            raise ValueError(f"It should be greater than min_speed, which is {slowest:g}")
        return fastest


class RecordingSettings(PipelineSettings):
    """The settings of a pipeline that works over frames."""

    recording: Recording = Recording()
    repairs: Repair = Repair()
