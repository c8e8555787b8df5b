"""One animal out of a tracker's tracks: joined, kept apart from others, and chosen."""

from dataclasses import replace

import numpy as np
import pytest
import sleap_io

from napari_rodent_vision import InputError, footprints, limb
from napari_rodent_vision.data.tracks import NO_TRACK, Tracks
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.animals.choice import one_animal
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.limb.simulate import Stride

KEYPOINTS = ("nose", "RF", "LF", "RH", "LH", "tail_base")
BODY = np.array([50, 25 - 12j, 25 + 12j, -25 - 15j, -25 + 15j, -50])
COUNT = 600
SEEDS = pytest.mark.parametrize("seed", range(5))


def roaming(random, animal_count):
    """Return x, y and confidence as (frames, animals, keypoints, 3), of animals that pass each other on a round."""
    radius = 200 + 45 * np.arange(animal_count)
    speed = random.uniform(2, 6, animal_count) * random.choice([-1, 1], animal_count)
    turn = np.exp(1j * (random.uniform(0, 7, animal_count) + np.outer(np.arange(COUNT), speed / radius)))
    places = turn[..., np.newaxis] * (radius[:, np.newaxis] + 1j * np.outer(np.sign(speed), BODY))
    triples = np.stack([places.real, places.imag, np.full(places.shape, 0.9)], axis=-1)
    triples[..., :2] += random.normal(500, 1, triples[..., :2].shape)
    return triples


def tracks_of(triples, individuals, keypoints=KEYPOINTS):
    names = tuple(f"{individual}/{keypoint}" for individual in individuals for keypoint in keypoints)
    return Tracks.from_triples(names, triples.reshape(len(triples), -1, 3))


def with_gaps(random, triples, longest):
    for start in range(30, COUNT - 60, 70):
        triples[start : start + random.integers(1, longest), random.integers(triples.shape[1])] = np.nan
    return triples


def assert_kept_apart(tracks, truth):
    found = [one_animal(tracks, str(number + 1))[0].position for number in range(truth.shape[1])]
    for animal in np.moveaxis(truth[..., :2], 1, 0):
        assert sum(np.array_equal(position, animal, equal_nan=True) for position in found) == 1


@SEEDS
def test_animals_whose_names_swap_are_swapped_back(seed):
    random = np.random.default_rng(seed)
    truth = with_gaps(random, roaming(random, 3), longest=40)
    named = truth.copy()
    for frame in random.choice(np.arange(20, COUNT, 70), 4):
        named[frame:] = named[frame:, random.permutation(3)]
    assert_kept_apart(tracks_of(named, "abc"), truth)


@SEEDS
def test_poses_without_tracks_are_linked(seed):
    random = np.random.default_rng(seed)
    truth = with_gaps(random, roaming(random, 3), longest=40)
    shuffled = np.array([poses[random.permutation(3)] for poses in truth])
    assert_kept_apart(tracks_of(shuffled, [f"{NO_TRACK}{number}" for number in "123"]), truth)


@SEEDS
@pytest.mark.parametrize("overlap", [-50, 0, 8])
def test_a_broken_track_is_joined_beside_another_animal_and_a_passing_mistake(seed, overlap):
    random = np.random.default_rng(seed)
    truth = roaming(random, 2)
    cut = random.integers(100, 500)
    named = truth[:, [0, 1, 0, 0]]
    named[cut + overlap :, 0] = np.nan
    named[:cut, 2] = np.nan
    named[:, 3] = np.nan
    named[cut - 4 : cut, 3] = truth[0, 0] + [900, 0, 0]
    truth[cut + overlap : cut, 0] = np.nan
    tracks = tracks_of(named, ["first", "other", "second", "ghost"])
    assert_kept_apart(tracks, truth)
    _, identity = one_animal(tracks, "second")
    assert (len(identity["names"]), identity["joined"]) == (2, ["first", "second"])


def test_names_hold_over_a_long_gap_in_which_the_animals_change_places():
    truth = roaming(np.random.default_rng(0), 2)[[0] * COUNT]
    truth[300:] = truth[300:, ::-1]
    truth[200:300] = np.nan
    assert_kept_apart(tracks_of(truth, "ab"), truth)


@pytest.mark.parametrize("placeholder", [-1, 0])
def test_spare_animals_are_none_and_lost_points_stay_as_they_are(placeholder):
    triples = roaming(np.random.default_rng(0), 3)
    triples[:, [0, 2], :, :2] = placeholder
    triples[50:60, 1, :, :2] = placeholder
    triples[90:99, 1, :, 2] = 0.01
    tracks, identity = one_animal(tracks_of(triples, "abc"))
    assert (tracks.names, identity["names"]) == (KEYPOINTS, ["b"])
    np.testing.assert_array_equal(tracks.triples, triples[:, 1])


@pytest.mark.parametrize(
    ("names", "kept", "animals"),
    [
        ("a/hip a/knee b/hip b/knee single/corner", "hip knee corner", ["a", "b"]),
        ("mouse1_hip mouse1_knee mouse2_hip mouse2_knee led", "hip knee led", ["mouse1", "mouse2"]),
        ("side/RF side/LF bottom/RF bottom/LF side/nose", "side_RF side_LF bottom_RF bottom_LF side_nose", None),
        ("rat/hip rat/knee belt/m1 belt/m2 belt/m3", "hip knee m1 m2 m3", None),
    ],
)
def test_views_and_landmarks_are_no_animals(names, kept, animals):
    position = np.arange(10.0).reshape(1, 5, 2)
    tracks, identity = one_animal(Tracks(tuple(names.split()), position, np.ones((1, 5))))
    assert (" ".join(tracks.names), identity and identity["names"]) == (kept, animals)


def pair_of(tracks):
    """Return tracks beside a less surely tracked animal, whose names swap for the last 30 frames."""
    triples = np.stack([tracks.triples * [1, 1, 0.8] + [0, 400, 0], tracks.triples], axis=1)
    triples[-30:] = triples[-30:, ::-1]
    return replace(tracks_of(triples, ["black", "white"], tracks.names), fps=100)


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize(
    ("pipeline", "tracks", "setting"),
    [
        (limb, Stride(count=130).tracks(), "joint_names"),
        (footprints, Walk(count=130, rest=(0, 0)).tracks(), "paw_names"),
    ],
)
def test_a_result_holds_one_animal_and_says_which(tmp_path, pipeline, tracks, setting, from_file):
    source = pair_of(tracks)
    if from_file:
        save_deeplabcut(tmp_path / "pair.csv", source)
        source = tmp_path / "pair.csv"
    result = pipeline.load(pipeline.analyze(source).save(tmp_path / "result"))
    assert result.summary()["Animal"] == "white, number 2 of 2, swapped back in 30 frames"
    assert result.methods_text.startswith("Of the 2 animals in the tracks, animal white was measured. In 30 frames")
    assert "--animal" in result.warnings[0]
    np.testing.assert_allclose(result.animal_tracks().position, tracks.position)

    parts = ",".join(f"black/{name}" for name in tracks.names[: 5 if pipeline is limb else 4])
    for choice in ({"animal": "Black"}, {"animal": "1"}, {setting: parts}):
        other = type(result).of_tracks(result.settings.updated(**choice), result.opened_input())
        np.testing.assert_allclose(other.tracks.position, tracks.position + [0, 400])
    with pytest.raises(InputError, match=r"among 1 \(black\), 2 \(white\), but found '3'"):
        pipeline.analyze(source, animal="3")


@pytest.mark.parametrize("layout", ["slp", "sleap", "points", "instances", "frames"])
def test_sleaps_instances_without_tracks_are_all_read(tmp_path, layout):
    truth = roaming(np.random.default_rng(0), 2)[:40]
    skeleton = sleap_io.Skeleton(list(KEYPOINTS))
    video = sleap_io.Video("a.mp4", open_backend=False)
    frames = []
    for frame, poses in enumerate(truth):
        scores = [0.9, 0.8] if frame % 3 else [0.8, 0.9]
        make = sleap_io.PredictedInstance.from_numpy
        instances = [make(pose[:, :2], skeleton, pose[:, 2], score) for pose, score in zip(poses, scores, strict=True)]
        frames.append(sleap_io.LabeledFrame(video, frame, instances))
    path = tmp_path / ("a.slp" if layout == "slp" else "a.csv")
    if layout == "slp":
        sleap_io.save_slp(sleap_io.Labels(frames), str(path))
    else:
        sleap_io.save_csv(sleap_io.Labels(frames), str(path), format=layout)
    tracks, identity = one_animal(load_tracks(path))
    assert (identity["names"], identity["untracked"]) == (["1", "2"], True)
    nose = tracks.position[:, tracks.names.index("nose")]
    assert any(np.allclose(nose, truth[:, animal, 0, :2]) for animal in range(2))


def test_an_earlier_releases_result_reopens_with_the_animal_that_it_measured(tmp_path):
    tracks = Stride(count=130).tracks()
    result = limb.analyze(pair_of(tracks), animal="black")
    del result.derived["identity"]
    result.derived["joint_names"] = ", ".join(f"black/{name}" for name in tracks.names)
    reopened = limb.load(replace(result, settings=limb.Settings()).save(tmp_path))
    np.testing.assert_allclose(reopened.tracks.position, tracks.position + [0, 400])
