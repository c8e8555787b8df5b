"""The same walk, as other rigs and other files would show it."""

import cv2
import numpy as np
import pytest
from PIL import Image

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.video import save_video

pytestmark = pytest.mark.slow

WALKS = {
    "backlit": Walk(count=90, lighting="backlit", rest=(0, 0)),
    "dark": Walk(count=90, rest=(40, 15)),
}
WALK = WALKS["backlit"]
SPEED = 1.8 * WALK.length  # px/s


@pytest.fixture(scope="module")
def filmed():
    return {name: walk[:] for name, walk in WALKS.items()}


def each(frames, change):
    return np.stack([change(frame) for frame in frames])


def turned(frames, random):
    """By any angle, on a canvas that holds all of it."""
    rows, columns = frames.shape[1:3]
    matrix = cv2.getRotationMatrix2D((columns / 2, rows / 2), random.uniform(0, 360), 1)
    size = (np.abs(matrix[:, :2]) @ [columns, rows]).astype(int)
    matrix[:, 2] += (size - [columns, rows]) / 2
    return each(frames, lambda frame: cv2.warpAffine(frame, matrix, size))


def resized(low, high):
    def change(frames, random):
        zoom = random.uniform(low, high)
        way = cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR
        return each(frames, lambda frame: cv2.resize(frame, None, fx=zoom, fy=zoom, interpolation=way))

    return change


def in_other_colours(frames, random):
    return frames[..., random.permutation(3)] if frames.ndim == 4 else frames[..., np.newaxis] * np.uint8([0, 1, 0])


CHANGES = {
    "halved": resized(0.5, 0.55),
    "doubled": resized(1.8, 2),
    "turned": turned,
    "dimmed": lambda frames, random: (frames * random.uniform(0.3, 0.5)).astype(np.uint8),
    "recoloured": in_other_colours,
}


@pytest.mark.parametrize("lighting", WALKS)
@pytest.mark.parametrize("change", CHANGES)
def test_contacts_survive_a_change_of_the_picture(filmed, agreement, lighting, change):
    result = footprints.analyze(CHANGES[change](filmed[lighting], np.random.default_rng(17)), fps=50)
    assert agreement(result, WALKS[lighting]) >= 0.95
    assert result.quality.reasons == []


@pytest.mark.parametrize("lighting", WALKS)
def test_contacts_survive_compression(filmed, agreement, lighting, tmp_path):
    lossy = each(filmed[lighting], lambda frame: cv2.imdecode(cv2.imencode(".jpg", frame, [1, 40])[1], -1))
    save_video(tmp_path / "walk.avi", iter(lossy), 50)
    assert agreement(footprints.analyze(tmp_path / "walk.avi"), WALKS[lighting]) >= 0.95


@pytest.mark.parametrize("lighting", WALKS)
def test_contacts_survive_a_plate_that_is_mostly_empty(filmed, agreement, lighting):
    frames = filmed[lighting]
    empty = np.percentile(frames[::5], 15 if lighting == "dark" else [85, 15], axis=0).astype(np.uint8)
    empty = empty if lighting == "dark" else np.dstack([empty[0, ..., 0], empty[1, ..., 1:]])
    before, after = np.random.default_rng(17).integers(300, 500, 2)
    result = footprints.analyze(np.concatenate([[empty] * before, frames, [empty] * after]), fps=50)
    assert agreement(result, WALKS[lighting], later=before) >= 0.9


def with_glare(frames):
    frames = frames.copy()
    for x in range(20, 780, 50):
        frames[:, 38:43, x : x + 9, 1] = frames[:, 100:108, x : x + 9, 1] = 200
    return frames


def in_grey_with_a_counter(frames):
    grey = each(frames, lambda frame: cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY))
    for number, frame in enumerate(grey):
        cv2.putText(frame, f"Frame {number} of the first trial", (150, 36), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 230, 1)
    return grey


RIGS = {
    "glare": with_glare,
    "grey": in_grey_with_a_counter,
    "prints only": lambda frames: np.where(frames[..., 1] > 20, frames[..., 1], 0),
}


@pytest.mark.parametrize("rig", RIGS)
def test_another_rig_gives_the_same_contacts(filmed, agreement, rig, tmp_path):
    result = footprints.analyze(RIGS[rig](filmed["backlit"]), fps=50)
    assert agreement(result, WALK) >= 0.9
    assert result.quality.reasons == []
    reopened = footprints.load(result.save(tmp_path))
    assert np.array_equal(reopened.scene.clutter, result.scene.clutter)
    assert reopened.scene.body_is_seen == (rig != "prints only")


@pytest.mark.parametrize("lighting", WALKS)
def test_an_animal_need_not_leave_its_place(lighting):
    walk, first = Walk(count=160, lighting=lighting, rest=(60, 92)), 52  # it walks 0.6 body lengths in all
    found = footprints.analyze(walk[first:], fps=50).paws.assign(frame=lambda paws: paws["frame"] + first)
    true = walk.paws.query("frame >= @first")
    both = true.merge(found, on=["frame", "paw"])
    assert (np.hypot(both["x_x"] - both["x_y"], both["y_x"] - both["y_y"]) < 5).sum() > 0.9 * max(len(true), len(found))


def test_a_picture_of_the_plate_serves_for_an_animal_that_never_moves(filmed, tmp_path):
    walk = Walk(count=60, rest=(20, 40))
    with pytest.raises(InputError, match="background picture"):
        footprints.analyze(walk[25:], fps=50)
    Image.fromarray(np.percentile(filmed["dark"], 10, axis=0).astype(np.uint8)).save(tmp_path / "plate.png")
    result = footprints.analyze(walk[25:], fps=50, background_picture=tmp_path / "plate.png")
    true = walk.paws.query("frame == 30").set_index("paw")[["x", "y"]]
    assert (result.contacts.set_index("paw")[["x", "y"]] - true).abs().to_numpy().max() < 4
    with pytest.raises(InputError, match="background picture of 780 x 130 px"):
        footprints.analyze(filmed["backlit"], background_picture=tmp_path / "plate.png")


BELT = Walk(count=200, lighting="backlit", rest=(0, 0), fps=150)


def on_a_belt(pale_paws):
    """The camera follows the animal, so the ground runs through the picture. Pale paws show in swing too."""
    tracks, frames = BELT.tracks().triples, []
    for number in range(BELT.count):
        frame = BELT.read(number)
        if pale_paws:
            frame = np.dstack([(50 + 1.3 * frame[..., 0]).clip(0, 255).astype(np.uint8)] * 3)
            for x, y, _ in tracks[number, :4]:
                cv2.circle(frame, (round(16 * x), round(16 * y)), 16 * 4, (185, 140, 140), -1, cv2.LINE_AA, 4)
        shift = np.array([[1, 0, 100 - SPEED * number / BELT.fps], [0, 1, 0]])
        frames.append(cv2.warpAffine(frame, shift, (360, 130), borderMode=cv2.BORDER_REPLICATE))
    return np.stack(frames[70:])


@pytest.mark.parametrize("pale_paws", [False, True])
def test_on_a_treadmill_speed_and_stride_include_the_belt(pale_paws):
    result = footprints.analyze(on_a_belt(pale_paws), fps=BELT.fps)
    gait = result.gait.groupby("parameter")["value"].mean()
    assert gait[["belt_speed", "speed", "stride_length"]].tolist() == pytest.approx([SPEED, SPEED, BELT.stride], 0.05)
    assert gait["duty_cycle"] == pytest.approx(62, abs=7)
    assert np.isnan(gait["max_contact_area"]) == result.paws["area_px"].isna().all() == pale_paws
    assert result.quality.reasons == []
