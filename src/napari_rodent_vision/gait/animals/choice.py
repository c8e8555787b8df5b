"""The tracks of one animal, out of whatever a tracker has written."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd
import scipy

from napari_rodent_vision.data.tracks import NO_TRACK, Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.animals.detections import Detections, detections_of
from napari_rodent_vision.gait.animals.identities import NOBODY, animal_of_each
from napari_rodent_vision.gait.name_words import split_animal, view_words, words_of
from napari_rodent_vision.io.tables import plain_name

_FIRST_NAME_BONUS = 0.5  # frames, by which the name that an animal starts with wins a tie
_MOST_LISTED = 20  # animals in a message


class Identity(TypedDict):
    """Which animal was taken from tracks of several names, and what was put right on the way."""

    names: list[str]  # of all animals, in the order of their numbers; one without a track is called by its number
    number: int  # of the one that was taken, from 1
    joined: list[str]  # the tracks that it was put together from, but for those of other animals
    swapped_frames: int  # in which it had another animal's name
    untracked: bool  # the tracker has left some of its poses without a track


class _Layout(NamedTuple):
    """Where the points of each track are among a file's points.

    `points` has the shape (tracks, keypoints), with -1 for a keypoint that a track lacks. `landmarks` are the points
    of an individual that has no keypoint in common with another, such as the corners of an arena.
    """

    track_names: list[str]
    keypoints: list[str]
    points: np.ndarray
    landmarks: list[int]


def one_animal(tracks: Tracks, wanted: str | None = None, part_names: str = "") -> tuple[Tracks, Identity | None]:
    """Return one animal's points under the bare names of its keypoints, and which it is if there was a choice.

    `wanted` is its name, or its number from 1. Without that, it is the animal that is named in `part_names`, as in
    `black/nose`, or else the best tracked one. No point is changed, and those that are unsure are kept.

    Examples
    --------
    >>> names = ("black/nose", "black/tail", "white/nose", "white/tail")
    >>> pair = Tracks(names, np.array([[[1, 1], [9, 1], [1, 7], [9, 7]]]), np.ones((1, 4)))
    >>> white, identity = one_animal(pair, "2")
    >>> white.names, white.position[0].tolist(), identity["names"]
    (('nose', 'tail'), [[1.0, 7.0], [9.0, 7.0]], ['black', 'white'])
    """
    individuals, keypoints = _split_names(tracks.names)
    layout = _layout(individuals, keypoints)
    if not layout.track_names:
        _require_first(wanted)
        return replace(tracks, names=tuple(keypoints)), None

    detections = detections_of(tracks, layout.points)
    if not len(detections):  # the pipeline says that nothing is tracked
        return _gather(tracks, layout, np.zeros(tracks.frame_count, int)), None
    is_untracked = np.array([name.startswith(NO_TRACK) for name in layout.track_names])
    name_of_track = np.where(is_untracked, NOBODY, np.arange(len(is_untracked)))
    animal = animal_of_each(detections, name_of_track[detections.track])
    animals, own_tracks = _in_order(detections, animal, len(layout.track_names))
    names = []
    for number, track in enumerate(own_tracks, start=1):
        has_name = track != NOBODY and not is_untracked[track]
        names.append(layout.track_names[track] if has_name else str(number))

    wanted = wanted or _animal_in(part_names, layout.track_names)
    index = _chosen(animals, names, layout.track_names, wanted)
    chosen = animals[index]
    is_of_other = np.isin(chosen.track, np.delete(own_tracks, index)) & ~is_untracked[chosen.track]
    own_sources = pd.unique(chosen.track[~is_of_other & ~is_untracked[chosen.track]])
    identity = Identity(
        names=names,
        number=index + 1,
        joined=[layout.track_names[track] for track in own_sources],
        swapped_frames=int(is_of_other.sum()),
        untracked=bool(is_untracked[chosen.track].any()),
    )
    source = _track_in_each_frame(chosen, detections, tracks.frame_count)
    return _gather(tracks, layout, source), identity


def _split_names(names: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """Return each point's individual and keypoint. A view that was tracked as an individual stays in the keypoint."""
    has_slashes = all("/" in name for name in names)
    individuals = []
    keypoints = []
    for name in names:
        individual, keypoint = split_animal(name) if has_slashes or "/" not in name else ("", name)
        words = words_of(individual)
        is_view = bool(words) and view_words(words[:1])
        individuals.append("" if is_view else individual)
        keypoints.append(name.replace("/", "_") if is_view else keypoint)
    return individuals, keypoints


def _layout(individuals: list[str], keypoints: list[str]) -> _Layout:
    owner_counts = Counter(keypoints)
    sharing = {owner for owner, keypoint in zip(individuals, keypoints, strict=True) if owner_counts[keypoint] > 1}
    if len(sharing) < 2:
        sharing = set()
    point_by_name = {}
    landmarks = []
    for point, name in enumerate(zip(individuals, keypoints, strict=True)):
        if name[0] in sharing:
            point_by_name[name] = point
        else:
            landmarks.append(point)
    track_names = list(dict.fromkeys(owner for owner, _ in point_by_name))
    shared_keypoints = list(dict.fromkeys(keypoint for _, keypoint in point_by_name))
    points = [[point_by_name.get((owner, keypoint), -1) for keypoint in shared_keypoints] for owner in track_names]
    return _Layout(track_names, shared_keypoints, np.array(points, int), landmarks)


def _in_order(detections: Detections, animal: np.ndarray, track_count: int) -> tuple[list[Detections], list[int]]:
    """Return each animal's detections and its own track, which it is mostly in, in the order of those tracks.

    No two animals have the same track, so some may have `NOBODY`'s. They come last.
    """
    animals = [detections.only(animal == number) for number in range(animal.max() + 1)]
    frame_counts = np.array([np.bincount(one.track, minlength=track_count) for one in animals], float)
    for number, one in enumerate(animals):
        frame_counts[number, one.track[0]] += _FIRST_NAME_BONUS
    own_track = np.full(len(animals), NOBODY)
    numbers, tracks = scipy.optimize.linear_sum_assignment(frame_counts, maximize=True)
    own_track[numbers] = np.where(frame_counts[numbers, tracks] > 0, tracks, NOBODY)
    order = np.lexsort((own_track, own_track == NOBODY))
    return [animals[number] for number in order], own_track[order].tolist()


def _animal_in(part_names: str, track_names: list[str]) -> str | None:
    """Return the first track that a list of parts names, as `black/nose` does."""
    known = {plain_name(name) for name in track_names if name}
    named = (split_animal(part)[0] for part in part_names.split(","))
    return next((name for name in named if plain_name(name) in known), None)


def _chosen(animals: list[Detections], names: list[str], track_names: list[str], wanted: str | None) -> int:
    """Return the index of an animal: by its name, its number, a track that it was joined from, or its tracking."""
    if not wanted:
        return int(np.argmax([one.weight.sum() for one in animals]))
    plain = plain_name(wanted)
    numbers = [str(number) for number in range(1, len(animals) + 1)]
    for spellings in ([plain_name(name) for name in names], numbers):
        if plain in spellings and not wanted.startswith("-"):
            return spellings.index(plain)
    tracks = [track for track, name in enumerate(track_names) if plain_name(name) == plain]
    frame_counts = [np.isin(one.track, tracks).sum() for one in animals]
    if not any(frame_counts):
        raise _no_such_animal(wanted, names)
    return int(np.argmax(frame_counts))


def _require_first(wanted: str | None) -> None:
    """Refuse a number that the only animal cannot have. Any name will do, since readers drop that of an only animal."""
    if wanted and wanted.strip().isdigit() and int(wanted) != 1:
        raise _no_such_animal(wanted, ["1"])


def _no_such_animal(wanted: str, names: list[str]) -> InputError:
    remedy = "Give one of these names or numbers (--animal), or none for the best tracked."
    return InputError(f"an animal among {listed_animals(names)}", f"'{wanted}'", remedy)


def listed_animals(names: list[str]) -> str:
    """Word the numbers and names of animals for a message.

    Examples
    --------
    >>> listed_animals(["black", "2"])
    '1 (black), 2'
    """
    numbered = enumerate(names[:_MOST_LISTED], start=1)
    return ", ".join(name if name == str(number) else f"{number} ({name})" for number, name in numbered)


def _track_in_each_frame(chosen: Detections, detections: Detections, frame_count: int) -> np.ndarray:
    """Return the track that holds an animal in each frame, or `NOBODY`.

    Where it was not seen, it stays in its last track with whatever unsure points that has, unless another is in it.
    """
    latest = np.searchsorted(chosen.frame, np.arange(frame_count), side="right") - 1
    source = chosen.track[latest.clip(0)]
    is_occupied = detections.track == source[detections.frame]
    source[detections.frame[is_occupied]] = NOBODY
    source[chosen.frame] = chosen.track
    return source


def _gather(tracks: Tracks, layout: _Layout, source: np.ndarray) -> Tracks:
    """Return the points of the track `source` of each frame, and then the landmarks."""
    own_points = np.where(source[:, np.newaxis] == NOBODY, -1, layout.points[source])
    landmarks = np.tile(np.array(layout.landmarks, int), (tracks.frame_count, 1))
    points = np.hstack([own_points, landmarks])
    frames = np.arange(tracks.frame_count)[:, np.newaxis]
    exists = points >= 0
    position = np.where(exists[..., np.newaxis], tracks.position[frames, points], np.nan)
    confidence = np.where(exists, tracks.confidence[frames, points], 0.0)
    landmark_names = [split_animal(tracks.names[point])[1] for point in layout.landmarks]
    return replace(tracks, names=(*layout.keypoints, *landmark_names), position=position, confidence=confidence)
