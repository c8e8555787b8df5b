"""What the two video pipelines share in taking a recording: opening it, its clock and scale, and showing it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from napari_rodent_vision.core.findings import THUMBNAIL, Derived, Input
from napari_rodent_vision.core.methods import Sentence
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.source import Source, need
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.data.frames import ArrayFrames, Frames
from napari_rodent_vision.data.series import Clock, evenly_spread
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.animals.choice import Identity, one_animal
from napari_rodent_vision.gait.animals.wording import TOPIC, animal_facts, tell_of_animal
from napari_rodent_vision.gait.edits import Edit
from napari_rodent_vision.gait.footage import Footage
from napari_rodent_vision.gait.repair.log import repair_facts
from napari_rodent_vision.gait.settings import RecordingSettings
from napari_rodent_vision.gait.stored_tracks import GIVEN_TRACKS_FILE, load_copy, load_given_tracks, save_given_tracks
from napari_rodent_vision.gait.timeline import REVIEW_SENTENCE, Timeline
from napari_rodent_vision.imaging.drawing import Picture
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.nwb_results import exported_in
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.learning.points.tracking import Tracking
from napari_rodent_vision.parallel.passes import still_numbers
from napari_rodent_vision.progress import Progress, silent

FILMED = ("video", "mask", "tracked")  # the kinds of input that have frames
TRACKS_FILE = "tracked_parts.csv"
_TIMES_FILE = "times.npy"
_FEWEST_STILLS = 6  # frames: with fewer, one odd frame would decide a check
_COLOUR_CHANNEL_COUNTS = (3, 4)  # RGB and RGBA
_FLIP_IGNORED = (
    "'{name}' says that it must be mirrored or turned to be shown, which this result ignored. "
    "Left and right may be swapped: open the recording itself, and analyse it again."
)


class RecordingDerived(Derived, total=False):
    """What both video pipelines take from a recording."""

    frame_count: int
    fps: float | None
    cm_per_px: float | None  # from the file or the layer
    track_unit: str  # of tracks that are not in pixels
    identity: Identity  # of the animal, in tracks of several names
    stretch: float  # by which the width was scaled to make pixels square
    tracker_sha256: str  # of the taught model
    tracker_strangeness: float  # see `Tracking`
    flipped: bool  # by a video's mirroring or a TIFF's orientation tag
    damaged: bool  # frames are lost, or repeat their neighbour


@dataclass(eq=False, repr=False)
class RecordingResult(Result):
    """A result over frames, which may have been filmed or only tracked.

    Attributes
    ----------
    frames : Frames or None
        The pictures, if the input has any and is at hand.
    frame_count : int
    times : array (frames,) or None
        When each frame was taken, in seconds, if the input says so.
    tracks : Tracks or None
        Those of the chosen animal in a tracker's file or, for the kind "tracked", of a taught model.
    given_tracks : Tracks or None
        Tracks that were given from memory, with all their animals.
    repairs : DataFrame or None
        A row for each tracked point that the repair has changed.
    edits : DataFrame or None
        What the user has ruled about stances and strides, in order.
    """

    settings: RecordingSettings
    derived: RecordingDerived = field(default_factory=RecordingDerived)
    frames: Frames | None = None
    frame_count: int = 0
    times: np.ndarray | None = None
    tracks: Tracks | None = None
    repairs: pd.DataFrame = None
    given_tracks: Tracks | None = None
    edits: pd.DataFrame = None

    copies_tracks: ClassVar[bool] = False  # into its folder, so that it needs their file no more
    stage_after_swap: ClassVar[str]  # the first that must run again after `swap_names`

    @classmethod
    def of_frames(cls, settings: RecordingSettings, source: Input) -> Self:
        """Open a path, an array or a reader's frames as a result of the kind "video"."""
        settings.recording.require_whole_rectangle()
        frames, origin = open_recording(source, settings.recording.plane)
        result = cls(settings, origin, "video", frames=frames, frame_count=len(frames), times=frames.times)
        result.derived["cm_per_px"] = frames.cm_per_px
        result.derived["stretch"] = frames.stretch
        if frames.flipped:
            result.derived["flipped"] = True
        return result

    @classmethod
    def of_tracks(cls, settings: RecordingSettings, source: str | Path | Tracks) -> Self:
        """Open one animal of tracks, or of their file, as a result of the kind "tracks", with their clock and unit."""
        settings.recording.require_whole_rectangle()
        all_animals, origin = _open_tracks(source)
        tracks, identity = one_animal(all_animals, settings.recording.animal, _part_names(settings.values()))
        result = cls(settings, origin, "tracks", tracks=tracks, frame_count=tracks.frame_count)
        if isinstance(source, Tracks):
            result.given_tracks = source
        if identity is not None:
            result.derived["identity"] = identity
            tell_of_animal(result, identity)
        if tracks.cm_per_unit:
            result.derived["track_unit"] = tracks.unit
        if tracks.fps:
            result.times = tracks.time
        result.derived["cm_per_px"] = exported_in(origin.path).cm_per_px or tracks.cm_per_unit
        return result

    @property
    def clock(self) -> Clock:
        """The times of the frames: by the frame rate that is set, or else the input's, or else counted in frames."""
        return Clock.of(self.frame_count, self.times, self.settings.recording.fps)

    @property
    def cm_per_px(self) -> float | None:
        """The scale that is set, or else the input's, if either is known."""
        return self.settings.recording.scale or self.derived.get("cm_per_px")

    @property
    def tracking(self) -> Tracking | None:
        """What a taught model has found, if one has run."""
        if self.tracks is None or "tracker_sha256" not in self.derived:
            return None
        return Tracking(self.tracks, self.derived["tracker_sha256"], self.derived["tracker_strangeness"])

    def belt_in_pixels(self, cm_per_s: float | None) -> float | None:
        """Return the speed that the user gave for a belt, in pixels a second."""
        if not cm_per_s:
            return cm_per_s
        if not self.cm_per_px or self.clock.unit != "s":
            remedy = "Set them (--cm-per-px, --fps), or leave the belt's speed to be measured."
            raise InputError("a scale and a frame rate to go with the belt's speed", "that one is not known", remedy)
        return cm_per_s / self.cm_per_px

    def opened_input(self) -> Input:
        """Return the frames that were analysed, or else the file that was, or tracks that had no file."""
        if self.frames is not None:
            return self.frames
        if self.given_tracks is not None:
            return self.given_tracks
        if self.kind == "tracks" and self.tracks is not None and self.source.path is None:
            return self.tracks
        return need(self.source.path, self.source)

    def animal_tracks(self) -> Tracks:
        """Return the chosen animal's tracks. A reopened result that has no copy of them reads their file again."""
        if self.tracks is not None:
            return self.tracks
        return self._same_animal(load_tracks(need(self.source.path, self.source)))

    def _same_animal(self, all_animals: Tracks) -> Tracks:
        """Return the animal that a reopened result has measured. Earlier releases named it only before its parts."""
        identity = self.derived.get("identity")
        if identity is not None:
            tracks, _ = one_animal(all_animals, identity["names"][identity["number"] - 1])
            return tracks
        tracks, identity = one_animal(all_animals, part_names=_part_names(self.derived))
        if identity is not None:  # whose stored numbers come from tracks as they were
            self.derived["identity"] = identity | {"joined": [], "swapped_frames": 0}
        return tracks

    def sentences(self) -> list[Sentence]:
        """Return what was done to find the animal, and then what the stages have told of their methods."""
        of_animal = self.methods.get(TOPIC, [])
        return of_animal + [sentence for sentence in super().sentences() if sentence not in of_animal]

    def note_faults(self, stage: str) -> None:
        """Record what reading every frame has shown to be wrong with the file."""
        frames = need(self.frames, self.source)
        self.warn(stage, *frames.warnings)
        self.derived["damaged"] = frames.damaged

    def stills_among(self, wanted: np.ndarray, survey_count: int) -> list[int]:
        """Return a few of the frames `wanted`: those that are in memory from the survey, if they are enough."""
        if self.frames is not None:
            surveyed = still_numbers(self.frames, survey_count)
            in_memory = np.intersect1d(surveyed, wanted)
            if len(in_memory) >= _FEWEST_STILLS:
                return in_memory.tolist()
        return evenly_spread(wanted, _FEWEST_STILLS).tolist()

    def summary(self) -> dict[str, str]:
        """Return the number of frames and their rate, to which a pipeline adds its own facts."""
        clock = self.clock
        rate = f" at {clock.rate:.4g} per second" if clock.unit == "s" else ""
        facts = {"Frames": f"{self.frame_count}{rate}"} | animal_facts(self.derived.get("identity"))
        return facts | repair_facts(self.repairs)

    @property
    def has_stances(self) -> bool:
        """Whether the last stage has run."""
        raise NotImplementedError

    def timeline(self) -> Timeline:
        """Return the stances and the strides of a finished result."""
        raise NotImplementedError

    def tracks_as_given(self) -> Tracks | None:
        """Return the measured animal as its tracker gave it, if there was one and its tracks are at hand."""
        if self.kind != "tracks":
            return self.tracks
        try:
            return self._same_animal(self.given_tracks or load_tracks(need(self.source.path, self.source)))
        except InputError:
            return None

    def found_tracks(self) -> Tracks | None:
        """Return the points that the result has measured, if they have places."""
        raise NotImplementedError

    def stride_table(self) -> pd.DataFrame | None:
        """Return the `observations`, each with its `first_frame` and `last_frame`."""
        return self.observations()

    def swap_names(self, swap: Edit) -> None:
        """Exchange two paws in what the stages have kept of them. Tracks that are kept raw are swapped when read."""
        raise NotImplementedError

    def fingerprint(self) -> str:
        """Return a hash of the stances, and of which strides count."""
        return self.timeline().digest() if self.has_stances else ""

    def describe_review(self, stage: str) -> None:
        """Tell how many strides were accepted or excluded by hand, if any were."""
        if self.edits is not None and (counts := self.timeline().ruled_counts()):
            self.describe(stage, REVIEW_SENTENCE, **counts)

    def footage(self) -> Footage | None:
        """Return how to draw this result on its frames, once there is something to draw."""
        raise NotImplementedError

    def pictures(self) -> list[Picture]:
        """Return the result drawn on the frames that the checks doubt, and on typical ones."""
        footage = self.footage()
        if footage is None:
            return []
        return footage.contact_sheet(self.quality)

    def thumbnail(self) -> np.ndarray | None:
        """Return a small RGB picture of a typical frame with the result on it, if there are frames."""
        if self.frames is None:
            return None
        footage = self.footage()
        if footage is None or not footage.typical:
            return None
        return footage.picture(footage.middle_frame, THUMBNAIL)

    def save_movie(
        self, path: str | Path, fps: float | None = None, *, overwrite: bool = False, progress: Progress | None = None
    ) -> Path:
        """Write the recording with the result drawn on it, as an MP4 file.

        Parameters
        ----------
        path : path
            The file to write, which ends in `.mp4`.
        fps : float, optional
            The rate at which it plays. By default that is real time, or 30 frames a second if it was filmed at over 60.
        overwrite : bool
            Needed to replace a file that is no such movie.
        progress : callable, optional
            Called with (task, done, total). Raise `Cancelled` in it to stop.

        Returns
        -------
        Path
            The file, as an absolute path.

        Examples
        --------
        >>> from napari_rodent_vision import footprints
        >>> walk = footprints.analyze("sample_data/simulated_walkway.avi")
        >>> movie = walk.save_movie("movies/slow_walk.mp4", fps=10)
        >>> movie.name, movie.exists()
        ('slow_walk.mp4', True)
        """
        path = Path(path).resolve()
        if path == self.source.path:
            raise InputError("a new file for the movie", "the recording itself", "Choose another name.")
        if self.kind in FILMED:
            need(self.readable().frames, self.source)
        footage = self.footage()
        if footage is None:
            raise InputError("a finished analysis", "one that stops at an earlier stage", "Run the remaining stages.")
        footage.save_movie(path, fps, overwrite, progress or silent)
        return path

    def _without_input(self) -> Self:
        note = f"'{self.source.name}' has changed or moved since it was analysed, so it is not shown."
        notes = self.notes | {"load": [note]}
        return replace(super()._without_input(), frames=None, notes=notes)

    def _write(self, folder: Path) -> None:
        if self.times is not None:
            np.save(folder / _TIMES_FILE, self.times)
        if self.tracks is not None and self._has_copy_of_tracks():
            save_deeplabcut(folder / TRACKS_FILE, self.tracks, with_z=True)
        if self.given_tracks is not None:
            save_given_tracks(folder / GIVEN_TRACKS_FILE, self.given_tracks)

    def _has_copy_of_tracks(self) -> bool:
        return "tracker_sha256" in self.derived or (self.kind == "tracks" and self.copies_tracks)

    def _read(self, folder: Path) -> None:
        self.frame_count = self.derived["frame_count"]
        if (folder / _TIMES_FILE).exists():
            self.times = np.load(folder / _TIMES_FILE, allow_pickle=False)
        self._read_tracks(folder)

    def _open_input(self) -> None:
        if self.kind in FILMED and self.source.path is not None:
            self.frames = self._frames_as_analysed(self.source.path)

    def _read_tracks(self, folder: Path) -> None:
        was_given = self.kind == "tracks" and self.source.sha256 is None  # a lost file is still known by its hash
        if was_given and (folder / GIVEN_TRACKS_FILE).exists():
            self.given_tracks = load_given_tracks(folder / GIVEN_TRACKS_FILE)
        if self._has_copy_of_tracks():
            times = self.times if self.kind == "tracks" else None
            self.tracks = load_copy(folder / TRACKS_FILE, times, self.derived.get("track_unit", "px"))
            if len(self.tracks.individuals) > 1 and self.kind == "tracks":  # earlier releases copied every animal
                self.tracks = self._same_animal(self.tracks)
        elif self.given_tracks is not None:
            self.tracks = self._same_animal(self.given_tracks)

    def _frames_as_analysed(self, path: Path) -> Frames | None:
        """Open the recording of a saved result again, turned and stretched as it was then, so that the two fit."""
        plane = self.settings.recording.plane
        frames = load_frames(path, plane)
        if frames.flipped and not self.derived.get("flipped"):
            frames = load_frames(path, plane, flips=False)
            self.warn("load", _FLIP_IGNORED.format(name=self.source.name))
        frames = corrected(frames, self.derived.get("stretch", 1.0))
        if len(frames) != self.frame_count:
            self.warn("load", f"'{self.source.name}' has changed since it was analysed, so it is not shown.")
            return None
        return frames


def open_recording(source: Any, plane: str | None) -> tuple[Frames, Source]:
    """Open a path, a reader's frames, an array of frames or one picture. Returns the frames, and where they are from.

    `plane` chooses along a stack's axes other than time, as in `C=0, Z=3`.
    """
    if isinstance(source, str | Path):
        with Source.of(source).reading() as origin:
            frames = load_frames(source, plane)
        return corrected(frames), replace(origin, truncated=frames.truncated)
    if isinstance(source, Frames):
        return corrected(source), Source(truncated=source.truncated)
    return _frames_of_array(source), Source()


def _frames_of_array(array: Any) -> Frames:
    """Take anything that is indexed like an array of frames, or like one picture, in grey or in colour."""
    if not hasattr(array, "shape") or isinstance(array, pd.DataFrame):
        remedy = "For a table of keypoints, give its file, or read that with `load_tracks`."
        raise InputError("a file, an array of frames or tracks", f"a {type(array).__name__}", remedy)
    shape = tuple(array.shape)
    is_coloured = len(shape) > 2 and shape[-1] in _COLOUR_CHANNEL_COUNTS
    grey_shape = shape[:-1] if is_coloured else shape
    if len(grey_shape) not in (2, 3) or 0 in shape:
        raise InputError("an array of (frames, rows, columns[, 3])", f"shape {shape}", "Choose one channel and plane.")
    if len(grey_shape) == 2:
        picture = array[:]
        return ArrayFrames(picture[np.newaxis])
    return ArrayFrames(array)


def _open_tracks(source: str | Path | Tracks) -> tuple[Tracks, Source]:
    if isinstance(source, Tracks):
        return source, Source()
    with Source.of(source).reading() as origin:
        return load_tracks(source), origin


def _part_names(values: Mapping[str, Any]) -> str:
    """Return the paws or the joints that settings or derived values list, which may name their animal."""
    return values.get("paw_names") or values.get("joint_names") or ""


def unit_notes(clock: Clock, cm_per_px: float | None) -> list[str]:
    """Return the warnings that times are in frames or lengths in pixels, as far as they apply."""
    notes = []
    if clock.unit != "s":
        notes.append("No frame rate is known, so times are in frames. Set it (--fps) to get seconds.")
    if not cm_per_px:
        notes.append("No scale is known, so lengths are in pixels. Set it (--cm-per-px) to get centimetres.")
    return notes
