"""Tracked keypoints, from a pose tracker or from motion capture."""

import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from napari_rodent_vision.data.pose_dataset import PoseArrays, dataset_of, pose_arrays_of
from napari_rodent_vision.data.time_stamps import usual_rate
from napari_rodent_vision.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

CM_PER_UNIT = {"mm": 0.1, "cm": 1.0, "m": 100.0}
NO_TRACK = "untracked_"  # with a number, this names the poses of a frame that a tracker has given to no animal
_UNNAMED_INDIVIDUAL = "id_0"  # as movement calls an animal that has no name


@dataclass(frozen=True)
class Tracks:
    """Where each keypoint of each animal is in every frame.

    Attributes
    ----------
    names : tuple of str
        One per tracked point. Where there are several animals, a name is `individual/keypoint`.
    position : array (frames, points, 2 or 3)
        x, y and perhaps z. A point that was not found is NaN.
    confidence : array (frames, points)
        How sure the tracker was. A point that has a place but no such score counts as sure, and gets 1.
    fps : float or None
        The frame rate, if it is known. With `times`, it is the usual one.
    unit : str
        That of `position`: `px`, `mm`, `cm` or `m`.
    times : array (frames,) or None
        When each frame was taken, in seconds, if the frame rate is not even.

    Examples
    --------
    >>> tracks = Tracks(("hip", "knee"), np.zeros((3, 2, 2)), np.ones((3, 2)), fps=100)
    >>> tracks
    <Tracks: 3 frames at 100 fps, 1 individual, 2 keypoints, 2D in px>
    >>> tracks.time.tolist()
    [0.0, 0.01, 0.02]
    """

    names: tuple[str, ...]
    position: np.ndarray
    confidence: np.ndarray
    fps: float | None = None
    unit: str = "px"
    times: np.ndarray | None = None

    def __post_init__(self) -> None:
        lacks_confidence = np.isnan(self.confidence)
        if lacks_confidence.any():
            has_place = np.isfinite(self.position[..., 0])
            object.__setattr__(self, "confidence", np.where(lacks_confidence, has_place, self.confidence))
        if self.times is not None:
            times = _checked_times(self.times, self.frame_count)
            object.__setattr__(self, "times", times)
            object.__setattr__(self, "fps", self.fps or usual_rate(times))

    def __repr__(self) -> str:
        frames = _counted(self.frame_count, "frame")
        if self.fps:
            frames += f" at {self.fps:g} fps"
        individuals = _counted(len(self.individuals), "individual")
        keypoints = _counted(len(self.keypoints), "keypoint")
        space = "3D" if self.is_3d else "2D"
        return f"<Tracks: {frames}, {individuals}, {keypoints}, {space} in {self.unit}>"

    @property
    def frame_count(self) -> int:
        """The number of frames."""
        return len(self.position)

    @property
    def time(self) -> np.ndarray:
        """The time of each frame in seconds if the frame rate is known, and otherwise its number."""
        if self.times is not None:
            return self.times
        frames = np.arange(self.frame_count)
        return frames / self.fps if self.fps else frames

    @property
    def individuals(self) -> tuple[str, ...]:
        """The names of the animals. A single animal that has no name is called `id_0`."""
        individuals = [individual for individual, _ in self._split_names()]
        return tuple(dict.fromkeys(individuals))

    @property
    def keypoints(self) -> tuple[str, ...]:
        """The names of the body parts, each once, however many animals have it."""
        keypoints = [keypoint for _, keypoint in self._split_names()]
        return tuple(dict.fromkeys(keypoints))

    @property
    def is_3d(self) -> bool:
        """Whether the points have a z."""
        return self.position.shape[2] == 3

    @property
    def cm_per_unit(self) -> float | None:
        """The length of one unit of `position`, unless that is a pixel."""
        return CM_PER_UNIT.get(self.unit)

    @property
    def places(self) -> np.ndarray:
        """Each point as x + iy, of shape (frames, points)."""
        return self.position[..., :2] @ [1, 1j]

    @property
    def triples(self) -> np.ndarray:
        """x, y and confidence as DeepLabCut lays them out, of shape (frames, points, 3). This is a copy."""
        return np.dstack([self.position[..., :2], self.confidence])

    def turned(self, axes: np.ndarray) -> "Tracks":
        """Return tracks in three dimensions with the columns of `axes` as their x, y and z."""
        return replace(self, position=self.position @ axes)

    @classmethod
    def from_triples(cls, names: tuple[str, ...], triples: np.ndarray, z: np.ndarray | None = None) -> "Tracks":
        """Take x, y and confidence of shape (frames, points, 3), and perhaps z of shape (frames, points)."""
        position = triples[..., :2]
        if z is not None:
            position = np.dstack([position, z])
        return cls(names, position, confidence=triples[..., 2])

    @classmethod
    def of_names(cls, names: list[str]) -> "Tracks":
        """Return one frame of keypoints, by which to see that their names will do before minutes of tracking."""
        one_frame = np.ones((1, len(names), 3))
        return cls.from_triples(tuple(names), one_frame)

    def to_xarray(self) -> "xr.Dataset":
        """Return a copy of the tracks as a poses dataset of the `movement` package.

        Returns
        -------
        xarray.Dataset
            It has `position` (time, space, keypoint, individual) and `confidence` (time, keypoint, individual). Both
            are NaN for a keypoint that an animal lacks. The frame rate is the attribute `fps` of the dataset, and the
            unit is the attribute `space_unit` of `position`. Tracks with `times` have the attribute `clock`, which
            says `uneven`.

        Examples
        --------
        >>> tracks = Tracks(("hip", "knee"), np.zeros((3, 2, 2)), np.ones((3, 2)), fps=100)
        >>> dataset = tracks.to_xarray()
        >>> dataset.position.dims
        ('time', 'space', 'keypoint', 'individual')
        >>> dataset.fps, dataset.position.space_unit
        (100.0, 'px')
        """
        individuals = self.individuals
        keypoints = self.keypoints
        axis_count = self.position.shape[2]
        grid = (len(keypoints), len(individuals))
        position = np.full((self.frame_count, axis_count, *grid), np.nan)
        confidence = np.full((self.frame_count, *grid), np.nan)
        for point, (individual, keypoint) in enumerate(self._split_names()):
            row = keypoints.index(keypoint)
            column = individuals.index(individual)
            position[..., row, column] = self.position[:, point]
            confidence[:, row, column] = self.confidence[:, point]
        poses = PoseArrays(position, confidence, keypoints, individuals, self.fps, self.unit, self.times)
        return dataset_of(poses, self.time)

    @classmethod
    def from_xarray(cls, dataset: "xr.Dataset") -> "Tracks":
        """Make tracks of a poses dataset of the `movement` package.

        Parameters
        ----------
        dataset : xarray.Dataset
            It needs `position` with the dimensions time, space and keypoint, and may have the dimension individual
            and the variable `confidence`. Dimensions may be in any order, and their names in the plural. The frame
            rate is read from the attribute `fps`, and the unit from `space_unit`.

        Returns
        -------
        Tracks
            The dataset's first time becomes frame 0, and frames that it skips are NaN. Times in seconds that stray
            from the frame rate are kept as `times`. A point without a confidence has a confidence of 1.

        Raises
        ------
        InputError
            If the dataset has another layout, or a frame rate, times or a unit that cannot be used.

        Examples
        --------
        >>> import xarray as xr
        >>> position = (("time", "keypoints", "space"), np.zeros((3, 2, 2)))
        >>> dataset = xr.Dataset({"position": position}, {"keypoints": ["hip", "knee"]}, {"fps": 50})
        >>> Tracks.from_xarray(dataset)
        <Tracks: 3 frames at 50 fps, 1 individual, 2 keypoints, 2D in px>
        """
        if not _is_dataset(dataset):
            found = f"an object of the type {type(dataset).__name__}"
            raise InputError("an xarray Dataset of poses", found, "Give the whole dataset, with its 'position'.")
        poses = pose_arrays_of(dataset)
        has_several = len(poses.individuals) > 1
        names = []
        positions = []
        confidences = []
        for column, individual in enumerate(poses.individuals):
            for row, keypoint in enumerate(poses.keypoints):
                position = poses.position[..., row, column]
                confidence = poses.confidence[:, row, column]
                if np.isnan(confidence).all():  # as movement fills it for a tracker that gives no scores
                    if has_several and np.isnan(position).all():
                        continue  # only other animals have this keypoint
                    confidence = np.ones_like(confidence)
                names.append(f"{individual}/{keypoint}" if has_several else keypoint)
                positions.append(position)
                confidences.append(confidence)
        if not names:
            raise InputError("tracked points", "only NaN in the dataset", "Load the tracks again.")
        position = np.stack(positions, axis=1)
        confidence = np.stack(confidences, axis=1)
        return cls(tuple(names), position, confidence, poses.fps, poses.unit, poses.times)

    def _split_names(self) -> list[tuple[str, str]]:
        """Return the individual and the keypoint of each point. A slash divides them only if every name has one."""
        if not all("/" in name for name in self.names):
            return [(_UNNAMED_INDIVIDUAL, name) for name in self.names]
        pairs = []
        for name in self.names:
            individual, _, keypoint = name.rpartition("/")
            pairs.append((individual, keypoint))
        return pairs


def as_tracks(source: object) -> Tracks | None:
    """Return `source` as tracks if it is `Tracks` or an xarray dataset of poses, and None if it is anything else.

    Examples
    --------
    >>> as_tracks("walk.avi") is None
    True
    """
    if isinstance(source, Tracks):
        return source
    if _is_dataset(source):
        return Tracks.from_xarray(source)  # type: ignore[arg-type]
    return None


def _checked_times(times: np.ndarray, frame_count: int) -> np.ndarray:
    times = np.asarray(times, float)
    has_one_per_frame = times.shape == (frame_count,) and frame_count > 1
    if not has_one_per_frame or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        found = f"{times.size} times for {frame_count} frames, or some that are missing or out of order"
        raise InputError("a rising time for each of two frames or more", found, "Correct them, or give only fps.")
    return times


def _is_dataset(source: object) -> bool:
    """Tell an xarray dataset without importing xarray: whoever has made one has imported it already."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(source, xarray.Dataset)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
