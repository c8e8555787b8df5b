"""What the two video pipelines share in taking a recording."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from napari_rodent_vision.core.result import Result, Source
from napari_rodent_vision.core.series import Clock
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.frames import ArrayFrames, Frames
from napari_rodent_vision.io.geometry import corrected
from napari_rodent_vision.io.recordings import load_frames

Recording = TypeVar("Recording")


@dataclass(eq=False, repr=False)
class RecordingResult(Result):
    """A result over frames. Its settings have a `recording` group."""

    settings: Any = None
    frames: Frames | None = None
    frame_count: int = 0
    times: np.ndarray | None = None

    @classmethod
    def of_frames(cls, settings: Any, source: Any) -> Self:
        """Open a path, an array or a reader's frames as a result of the kind "video"."""
        frames, origin = open_recording(source, settings.recording.plane)
        result = cls(settings, origin, "video", frames=frames, frame_count=len(frames), times=frames.times)
        result.derived |= {"cm_per_px": frames.cm_per_px, "stretch": frames.stretch}
        return result

    @property
    def clock(self) -> Clock:
        return Clock.of(self.frame_count, self.times, self.settings.recording.fps)

    @property
    def cm_per_px(self) -> float | None:
        return self.settings.recording.cm_per_px or self.derived.get("cm_per_px")

    def opened_input(self) -> Any:
        return need(self.source.path if self.frames is None else self.frames, self.source)

    def summary(self) -> dict[str, str]:
        clock = self.clock
        return {"Frames": f"{self.frame_count}" + (f" at {clock.rate:.4g} per second" if clock.unit == "s" else "")}

    def _write(self, folder: Path) -> None:
        if self.times is not None:
            np.save(folder / "times.npy", self.times)

    def _read(self, folder: Path) -> None:
        self.frame_count = self.derived["frame_count"]
        if (folder / "times.npy").exists():
            self.times = np.load(folder / "times.npy", allow_pickle=False)
        if self.kind in ("video", "mask") and self.source.path is not None:
            frames = load_frames(self.source.path, self.settings.recording.plane)
            self.frames = corrected(frames, self.derived.get("stretch", 1.0))
            if len(self.frames) != self.frame_count:
                self.frames = None
                self.warn("load", f"'{self.source.name}' has changed since it was analysed, so it is not shown.")


def open_recording(source: Any, plane: str | None) -> tuple[Frames, Source]:
    """Take a path, an array of frames, or one picture."""
    if isinstance(source, str | Path):
        frames = load_frames(source, plane)
        return corrected(frames), Source.of(source, frames.truncated)
    if isinstance(source, Frames):
        return corrected(source), Source(truncated=source.truncated)
    shape = tuple(getattr(source, "shape", ()))
    coloured = len(shape) > 2 and shape[-1] in (3, 4)
    if len(shape) - coloured not in (2, 3) or 0 in shape:
        raise InputError("an array of (frames, rows, columns[, 3])", f"shape {shape}", "Choose one channel and plane.")
    return ArrayFrames(source if len(shape) - coloured == 3 else source[:][None]), Source()


def need(recording: Recording | None, source: Source) -> Recording:
    """Return a result's frames or file, which are missing if the input was not found on loading."""
    if recording is None:
        raise InputError(
            f"the recording '{source.name}'", "that it has moved", "Put it back, and open the result again."
        )
    return recording


def unit_notes(clock: Clock, cm_per_px: float | None) -> list[str]:
    notes = []
    if clock.unit != "s":
        notes.append("No frame rate is known, so times are in frames. Set it (--fps) to get seconds.")
    if not cm_per_px:
        notes.append("No scale is known, so lengths are in pixels. Set it (--cm-per-px) to get centimetres.")
    return notes
