"""Tags that change what a file's pixels or times mean."""

import json
from fractions import Fraction

import av
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from napari_rodent_vision import footprints, network
from napari_rodent_vision.annotation.planes import load_plane
from napari_rodent_vision.io.micrographs import load_micrograph
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.stacks import open_each_series, open_stack
from napari_rodent_vision.plugin.readers import read_stack

PICTURE = np.add.outer(3 * np.arange(32), np.arange(48)).astype(np.uint8)


def film(path, frames, stamps=None, rate=25, tags=None, display=None):
    with av.open(str(path), "w", options={"movflags": "use_metadata_tags"}) as container:
        container.metadata.update(tags or {})
        stream = container.add_stream("libx264", rate, {"crf": "12", "bf": "0", "preset": "ultrafast"})
        stream.codec_context.height, stream.codec_context.width = frames[0].shape[:2]
        if display:
            stream.set_display_rotation(**display)
        for frame, stamp in zip(frames, stamps or range(len(frames)), strict=True):
            picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(frame), "rgb24" if frame.ndim == 3 else "gray")
            picture.pts = stamp
            picture.time_base = Fraction(1, rate)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize(("hflip", "vflip"), [(False, False), (True, False), (False, True)])
def test_a_video_is_turned_and_then_mirrored_as_its_display_matrix_says(tmp_path, degrees, hflip, vflip):
    display = {"degrees": degrees, "hflip": hflip, "vflip": vflip}
    video = load_frames(film(tmp_path / "a.mp4", [PICTURE] * 3, display=display))
    shown = np.rot90(PICTURE, degrees // 90)[:: -1 if vflip else 1, :: -1 if hflip else 1]
    assert video.flipped == (hflip or vflip)
    for frame in (
        video[1][..., 1],
        next(video.read_many([1], grey=True)),
        next(video.for_slicing([1], grey=True))[:, :],
    ):
        np.testing.assert_allclose(frame, shown.astype(int), atol=4)


def test_left_stays_left_in_a_video_that_is_stored_mirrored(tmp_path, walk, walk_frames, agreement):
    path = film(tmp_path / "a.mp4", walk_frames[:, :, ::-1], rate=50, display={"degrees": 0, "hflip": True})
    result = footprints.analyze(path)
    assert agreement(result, walk) > 0.9
    reopened = footprints.load(result.save(tmp_path / "result"))
    assert np.array_equal(reopened.frames[60], result.frames[60])
    assert not any("mirrored" in note for note in reopened.warnings)

    record = json.loads((tmp_path / "result/settings.json").read_text())
    del record["derived"]["flipped"]  # as in release 0.1, which took this mirroring for half a turn
    (tmp_path / "result/settings.json").write_text(json.dumps(record))
    earlier = footprints.load(tmp_path / "result")
    assert np.array_equal(earlier.frames[60], result.frames[60][::-1])
    assert any("Left and right may be swapped" in note for note in earlier.warnings)


@pytest.mark.parametrize("tag", range(1, 9))
def test_a_tiff_film_follows_its_orientation_tag_and_a_micrograph_does_not(tmp_path, tag):
    reference = Image.fromarray(PICTURE)
    reference.getexif()[274] = tag
    shown = np.array(ImageOps.exif_transpose(reference))
    options = {"photometric": "minisblack", "extratags": [(274, "H", 1, tag, False)]}
    tifffile.imwrite(tmp_path / "film.tif", np.stack([PICTURE] * 5), **options)
    (tmp_path / "frames").mkdir()
    for number in range(3):
        tifffile.imwrite(tmp_path / f"frames/{number}.tif", PICTURE, **options)
    assert np.array_equal(load_frames(tmp_path / "film.tif")[2], shown)
    assert np.array_equal(load_frames(tmp_path / "frames")[2], shown)
    assert np.array_equal(load_micrograph(tmp_path / "frames/0.tif").channels[0], PICTURE)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
@pytest.mark.parametrize("filmed_rate", [240, 2])
def test_slow_motion_and_time_lapse_are_timed_as_they_were_filmed(tmp_path, name, filmed_rate):
    stamps = [*range(10), *range(11, 20)]  # one frame was lost
    tags = {"com.android.capture.fps": f"{filmed_rate:.6f}"}
    video = load_frames(film(tmp_path / name, [PICTURE] * len(stamps), stamps, tags=tags))
    assert video.times == pytest.approx(np.array(stamps) / filmed_rate)
    assert f"filmed at {filmed_rate}" in video.warnings[0]


@pytest.mark.parametrize("stated", ["30.000000", "0", "nan", "fast"])
def test_an_ordinary_phone_video_keeps_its_timestamps(tmp_path, stated):
    video = load_frames(film(tmp_path / "a.mp4", [PICTURE] * 9, tags={"com.android.capture.fps": stated}))
    assert video.times == pytest.approx(np.arange(9) / 25)
    assert video.warnings == ()


def ome(path, *series):
    with tifffile.TiffWriter(path, ome=True) as file:
        for picture, size in series:
            sizes = {"PhysicalSizeX": size, "PhysicalSizeY": size} if size else {}
            file.write(picture, metadata={"axes": "YX"} | sizes)
    return path


@pytest.mark.parametrize("second", [PICTURE + 1, PICTURE.T], ids=["same shape", "other shape"])
def test_each_series_of_an_ome_tiff_has_its_own_pixel_size(tmp_path, second):
    path = ome(tmp_path / "a.ome.tif", (PICTURE, 1.3), (second, 0.65), (PICTURE, None))
    sizes = [(1.3, 1.3), (0.65, 0.65), None]
    assert [load_micrograph(path, f"R={number}").um_per_px for number in range(3)] == sizes
    assert np.array_equal(load_micrograph(path, "R=1").channels[0], second)
    assert network.analyze(path, plane="R=1").um_per_px == 0.65
    assert [options.get("scale") for _, options, _ in read_stack(path)] == sizes
    assert load_plane(tmp_path / "a.ome_1.tif")[1] == (0.65, 0.65)


def test_series_that_are_alike_stay_one_stack(tmp_path):
    (stack,) = open_each_series(ome(tmp_path / "a.ome.tif", (PICTURE, 0.5), (PICTURE, 0.5)))
    assert (stack.axes, stack.um_per_px) == ("RYX", (0.5, 0.5))


def test_a_plain_tiff_with_several_pixel_sizes_has_none(tmp_path):
    for per_cm in (10_000, 20_000):
        tifffile.imwrite(tmp_path / "a.tif", PICTURE, resolution=(per_cm, per_cm), resolutionunit=3, append=True)
    stack = open_stack(tmp_path / "a.tif")
    assert stack.um_per_px is None
    assert "several pixel sizes" in stack.warnings[0]
