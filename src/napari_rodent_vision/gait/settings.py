"""The settings that both video pipelines have."""

from typing import TYPE_CHECKING, Any

from pydantic import ValidationInfo, field_validator

from napari_rodent_vision.core.settings import Group, PipelineSettings, outline_from_text, plane_setting, setting
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.repair.settings import Repair

if TYPE_CHECKING:  # it loads numpy, without which the command line starts
    from napari_rodent_vision.gait.perspective import Perspective


def tracker_setting() -> Any:
    """Declare the setting that names a taught tracker."""
    description = "A model that was taught points. It finds the parts, in place of the rules."
    return setting(None, "Tracker", description, basic=True, defines_input=True)


class Recording(Group):
    """The clock, the scale and the perspective of a video."""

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
    rectangle: tuple[tuple[float, float], ...] | None = setting(
        None,
        "Rectangle",
        "The four corners of a rectangle in the plane that the animal moves in, as [[x, y], ...] in any order. "
        "With its two sides, it corrects the perspective and replaces the scale.",
        unit="px",
        min_length=4,
        max_length=4,
    )
    rectangle_length: float | None = setting(
        None, "Rectangle's length", "Its longer side, which must also look longer in the picture.", unit="cm", gt=0
    )
    rectangle_width: float | None = setting(None, "Rectangle's width", "Its shorter side.", unit="cm", gt=0)
    plane: str | None = plane_setting()
    animal: str | None = setting(
        None,
        "Animal",
        "For tracks of several animals: the name or the number of the one to measure. The best tracked when empty.",
        coerce_numbers_to_str=True,
        defines_input=True,
    )

    _from_text = field_validator("rectangle", mode="before")(outline_from_text)

    @field_validator("rectangle")
    @classmethod
    def _can_be_a_rectangle(cls, corners: Any) -> Any:
        if corners is not None:
            from napari_rodent_vision.gait.perspective import in_order

            in_order(corners)
        return corners

    @property
    def perspective(self) -> "Perspective | None":
        """The correction that the rectangle gives, once its corners and both of its sides are set."""
        if self.rectangle is None or self.rectangle_length is None or self.rectangle_width is None:
            return None
        from napari_rodent_vision.gait.perspective import Perspective

        return Perspective.of_rectangle(self.rectangle, self.rectangle_length, self.rectangle_width)

    @property
    def scale(self) -> float | None:
        """The cm per pixel that these settings give: those of the corrected plane, or else those that are set."""
        perspective = self.perspective
        return self.cm_per_px if perspective is None else perspective.cm_per_px

    def require_whole_rectangle(self) -> None:
        """Refuse a rectangle that is partly set. This waits for the analysis, since a form is filled field by field."""
        names = ("rectangle", "rectangle_length", "rectangle_width")
        missing = [name for name in names if getattr(self, name) is None]
        if 0 < len(missing) < len(names):
            remedy = "Set all three (--rectangle, --rectangle-length, --rectangle-width), or none."
            raise InputError("a rectangle's corners, length and width", f"no {' and no '.join(missing)}", remedy)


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
