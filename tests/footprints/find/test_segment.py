from dataclasses import replace

import numpy as np
import pytest

from napari_rodent_vision import Cancelled, footprints
from napari_rodent_vision.data.frames import ArrayFrames
from napari_rodent_vision.footprints.find import empty_plate, segment
from napari_rodent_vision.footprints.find.plate import Backdrop
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.survey import Scan
from napari_rodent_vision.footprints.settings import Segmentation
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.video import save_video
from napari_rodent_vision.parallel import passes

pytestmark = pytest.mark.slow

WAIT = 400  # frames


def test_a_dropping_and_uneven_drift_are_carried_across_chunks(monkeypatch, agreement):
    walk = Walk(count=480, rest=(100, 90), nuisances=True)
    rows, columns = np.ogrid[: walk.shape[1], : walk.shape[2]]
    warming = 30 * np.exp(-((rows - 300) ** 2 + (columns - 150) ** 2) / 120**2)  # grey levels, as bright as the fur
    frames = np.array([(frame + warming * n / 480).clip(0, 255).astype(np.uint8) for n, frame in enumerate(walk[:])])
    whole = footprints.analyze(frames, fps=50)
    monkeypatch.setattr(passes, "_LONGEST_CHUNK", 60)
    cut = footprints.analyze(frames, fps=50)
    assert agreement(cut, walk) >= agreement(whole, walk) > 0.95
    assert np.allclose(cut.body["area_px"], whole.body["area_px"], rtol=0.1)


@pytest.fixture(scope="module")
def crossing():
    walk = Walk(count=130, lighting="backlit", rest=(0, 0), length=100)
    frames = walk[:]
    plate = np.median(frames[::5], axis=0)
    noise = np.random.default_rng(0).normal(0, 1.2, (20, *plate.shape))
    return walk, list(frames), list((plate + noise).clip(0, 255).astype(np.uint8)) * (WAIT // 20)


def test_the_empty_frames_between_two_crossings_are_skipped_and_none_with_the_animal(crossing, tmp_path):
    walk, frames, wait = crossing
    save_video(path := tmp_path / "trial.avi", [*wait, *frames, *wait, *wait, *frames[:15], *wait], 50)
    result = footprints.load(footprints.analyze(path).save(tmp_path / "out"))
    assert sum(stop - start for start, stop in result.scene.quiet_frames) > 3 * WAIT
    seen = result.body["frame"][result.body["x"].notna()]
    assert seen.tolist() == [*range(WAIT, WAIT + 130), *range(3 * WAIT + 130, 3 * WAIT + 145)]
    assert (result.contacts["first_frame"] < 2 * WAIT).sum() == (walk.paws.groupby(["paw", "step"]).size() > 1).sum()


def test_quiet_frames_in_which_the_animal_rests_are_analysed():
    result = footprints.analyze(Walk(count=400, rest=(20, 330), length=90))
    assert result.scene.quiet_frames
    assert result.body["x"].notna().all()


def test_an_animal_that_jumps_out_of_the_searched_window_is_found():
    walk = Walk(count=150, lighting="backlit", rest=(0, 0))
    frames = np.concatenate([walk[:45], walk[110:]])
    body = footprints.analyze(frames, fps=50).body
    assert body["x"].notna().all()
    assert body["x"][45] - body["x"][44] > 2 * walk.length


def test_a_dim_animal_is_not_quiet_beside_a_bright_flash_or_where_it_is_too_small_to_tell():
    plate, dim_animal, flash = [0.4] * 20, [15.0] * 70, [230.0]
    scan = Scan(list(range(0, 910, 10)), np.array(plate + dim_animal + flash), light=60, factor=5)
    scene = Scene(np.empty(0), "dark", (0, 0), 255.0, body_width=30, body_threshold=8)
    assert scan.quiet_frames(scene) == ((0, 171),)
    assert scan.quiet_frames(replace(scene, lighting="backlit", body_threshold=90)) == ((0, 171),)
    assert scan.quiet_frames(replace(scene, body_width=12)) == ()


def test_a_video_with_one_key_frame_is_not_decoded_again_for_each_crossing(crossing, monkeypatch):
    _, frames, wait = crossing
    monkeypatch.setattr(ArrayFrames, "key_frames", np.zeros(1, int))
    monkeypatch.setattr(segment, "chunks_of", lambda _, span: spans.append(span) or [span])
    spans, video = [], np.array([*wait, *frames[:60], *wait, *frames[:60], *wait[:40]])
    assert footprints.analyze(video, fps=50).scene.quiet_frames
    assert spans == [range(len(video))]


def test_each_frame_is_tracked_on_the_plate_that_it_was_given():
    walk = Walk(count=40, length=170)
    frames, scene = ArrayFrames(walk[:]), footprints.analyze(walk).scene
    plates = ((scene.plane(frames[number]) if number % 2 else scene.image).astype(float) for number in range(40))
    backdrop = Backdrop(lambda: scene.image, per_frame=plates)
    masks = segment.segment_video(frames, scene, np.ones(scene.image.shape, bool), backdrop, Segmentation())
    assert list(masks.body.filled()) == list(range(0, 40, 2))  # a frame shows no animal against itself


def test_the_search_for_the_background_can_be_cancelled_between_two_samples(monkeypatch, walk_frames):
    shrunk, begun = empty_plate.shrunk, []
    monkeypatch.setattr(empty_plate, "shrunk", lambda *arguments: begun.append(1) or shrunk(*arguments))

    def cancel(task, done, total):
        if begun:
            raise Cancelled

    with pytest.raises(Cancelled):
        footprints.analyze(walk_frames, lighting="backlit", progress=cancel)
    assert len(begun) == 1
