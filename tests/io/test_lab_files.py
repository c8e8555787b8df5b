"""Files as cameras and microscopes write them, and as accidents leave them."""

import struct
import zipfile
from fractions import Fraction

import av
import cv2
import numpy as np
import openpyxl
import pytest
import tifffile
from PIL import Image

from napari_rodent_vision import InputError, limb, network
from napari_rodent_vision.data.corrected_frames import corrected
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.tables import read_rows
from napari_rodent_vision.io.text import read_json
from napari_rodent_vision.limb.simulate import Stride

STACK = np.random.default_rng(0).integers(0, 4096, (10, 40, 50), np.uint16)


def encode(path, frames, codec, pixels, aspect=1, rotation=0, **options):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options)
        stream.height, stream.width, stream.pix_fmt = *frames[0].shape[:2], pixels
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        if rotation:
            stream.set_display_rotation(rotation)
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24" if frame.ndim == 3 else pixels)))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize("rotation", [0, 90])
def test_squeezed_pixels_give_true_angles_and_lengths(tmp_path, rotation):
    stride = Stride(count=12, post=False)
    frames = [
        np.ascontiguousarray(np.rot90(cv2.resize(frame, (240, 240), interpolation=cv2.INTER_AREA), -rotation // 90))
        for frame in stride.stream()
    ]
    path = encode(tmp_path / "a.mov", frames, "mpeg4", "yuv420p", "3/4" if rotation else "4/3", rotation, qmax="2")
    result = limb.load(limb.analyze(path).save(tmp_path / "out"))
    assert result.frames.shape == stride.shape
    assert np.abs(result.joints.filter(regex=r"^[xy]\d").to_numpy() - stride.joints.reshape(-1, 10)).mean() < 1.5
    assert any("not square" in warning for warning in result.warnings)


def test_interlacing_leaves_no_comb(tmp_path):
    frame = np.zeros((576, 720, 3), np.uint8)
    frame[100:200:2, 100:200] = frame[101:200:2, 130:230] = 200
    frames = corrected(
        load_frames(encode(tmp_path / "a.mov", [frame] * 2, "mpeg2video", "yuv420p", flags="+ildct+ilme", qmax="2"))
    )
    lit = next(frames.stream(grey=True))[110:190] > 100
    assert lit[:, 102:198].all()
    assert not lit[:, 202:].any()
    assert "interlaced" in frames.warnings[0]


def test_sixteen_bit_video_keeps_its_values(tmp_path):
    assert np.array_equal(load_frames(encode(tmp_path / "ü 视频%d.avi", STACK, "ffv1", "gray16le"))[:], STACK)


def test_a_folder_of_frames_keeps_order_and_time(tmp_path):
    for number in (n for n in range(10) if n != 4):
        Image.fromarray(STACK[number]).save(tmp_path / f"cam2_{number + 5}.png")
    (tmp_path / "._cam2_5.png").write_bytes(b"left by macOS")
    frames = load_frames(tmp_path)
    assert np.array_equal(frames[:], STACK[[0, 1, 2, 3, 3, 5, 6, 7, 8, 9]])
    assert "1 frame(s) are missing" in frames.warnings[0]
    Image.fromarray(STACK[0]).save(tmp_path / "cam1_5.png")
    with pytest.raises(InputError, match="2 series"):
        load_frames(tmp_path)


@pytest.mark.parametrize(
    "options",
    [{"imagej": True}, {}, {"compression": "zlib"}, {"metadata": None, "compression": "zlib"}, {"bigtiff": True}],
)
def test_a_stack_that_is_cut_short_gives_its_frames(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, **options)
    assert not load_frames(path).warnings
    path.write_bytes(path.read_bytes()[: int(0.65 * path.stat().st_size)])
    frames = load_frames(path)
    assert np.array_equal(frames[:], STACK[:6])
    assert frames.truncated
    assert "cut short" in frames.warnings[0]


def test_frames_appended_one_by_one_are_a_stack(tmp_path):
    for frame in STACK:
        tifffile.imwrite(tmp_path / "a.tif", frame, append=True)
    assert np.array_equal(load_frames(tmp_path / "a.tif")[:], STACK)


def test_an_ambiguous_stack_asks(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK.reshape(5, 2, 40, 50), imagej=True, metadata={"axes": "TCYX"})
    for plane in (None, "C=2", "Z=0", "green"):
        with pytest.raises(InputError, match=r"5 along T, 2 along C.*--plane 'C=0'"):
            load_frames(path, plane)
    assert np.array_equal(load_frames(path, "c=1")[:], STACK[1::2])
    assert np.array_equal(load_image(path, "T=3, C=1")[0], STACK[7])
    tifffile.imwrite(path, STACK[:2], imagej=True, metadata={"axes": "CYX"})
    with pytest.raises(InputError, match="2 along C"):
        load_frames(path)


def test_a_micrograph_with_oblong_pixels(tmp_path):
    mask = np.zeros((60, 60), np.uint8)
    mask[28:31, 10:50] = 1
    tifffile.imwrite(tmp_path / "a.tif", mask, imagej=True, resolution=(1, 2), metadata={"unit": "um"})
    ((*_, length),) = network.analyze(tmp_path / "a.tif", from_mask=True).graph.edges(data="length")
    assert length == pytest.approx(40, abs=2.5)


def test_what_is_too_large_is_refused_unread(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK[0], metadata=None)
    with tifffile.TiffFile(path) as file:
        places = [file.pages[0].tags[name].valueoffset for name in ("ImageWidth", "ImageLength")]
    data = bytearray(path.read_bytes())
    for place in places:
        struct.pack_into("<I", data, place, 200_000)
    path.write_bytes(data)
    with pytest.raises(InputError, match="megapixels"):
        load_image(path)
    (tmp_path / "a.json").write_text('{"a":' + "[" * 150 + "]" * 150 + "}")
    with pytest.raises(InputError, match="nesting"):
        read_json(tmp_path / "a.json", "settings")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "small")
        archive.filelist[0].file_size = 2**31
    with pytest.raises(InputError, match="1 GB"):
        read_rows(tmp_path / "a.xlsx", "a table")


def moving(count=40):
    return [np.roll(np.dstack([STACK[0, :32, :48] // 64] * 3), step, 1).astype(np.uint8) for step in range(count)]


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    return path


@pytest.mark.parametrize("kind", ["intra refresh", "no index"])
def test_key_frames_that_are_none(tmp_path, kind):
    if kind == "no index":
        path = cut(encode(tmp_path / "a.avi", moving(), "msvideo1", "rgb555le"), 0.8)
    else:
        path = encode(
            tmp_path / "a.mp4", moving(), "libx264", "yuv420p", **{"x264-params": "intra-refresh=1:keyint=12"}
        )
    frames, video = list(load_frames(path).stream()), load_frames(path)
    assert all(np.array_equal(video[index], frames[index]) for index in reversed(range(len(frames))))


def test_a_sweep_of_intra_refresh_that_leaves_flaws_is_not_relied_on(tmp_path):
    texture = np.random.default_rng(0).integers(0, 255, (48, 64, 3), np.uint8) // 2
    frames = [np.roll(texture, step, 1) for step in range(90)]
    for step, frame in enumerate(frames):
        frame[10:20, step % 50 : step % 50 + 10] = 255
    path = encode(tmp_path / "a.mp4", frames, "libx264", "yuv420p", **{"x264-params": "intra-refresh=1:keyint=12"})
    in_order, video = list(load_frames(path).stream()), load_frames(path)
    assert [index for index in range(90)[::-1] if not np.array_equal(video[index], in_order[index])] == []


def test_damage_within_a_video_is_named(tmp_path):
    data = encode(path := tmp_path / "a.avi", moving(), "mjpeg", "yuvj420p").read_bytes()
    path.write_bytes(data[: len(data) // 2] + bytes(1200) + data[len(data) // 2 + 1200 :])
    assert "fewer than it states" in load_frames(path).warnings[0]
    path.write_bytes(data.replace(b"MJPG", b"ZZZZ"))
    with pytest.raises(InputError, match="unknown codec"):
        load_frames(path)
    assert load_frames(cut(encode(tmp_path / "a.mkv", moving(), "mjpeg", "yuvj420p"), 0.5)).truncated


def test_appended_channels_are_not_taken_for_frames(tmp_path):
    for channels in STACK.reshape(5, 2, 40, 50):
        tifffile.imwrite(tmp_path / "a.tif", channels, append=True, metadata={"axes": "CYX"})
    assert np.array_equal(load_frames(tmp_path / "a.tif", "C=1")[:], STACK[1::2])


def test_values_are_not_taken_for_their_looks(tmp_path):
    labels = (STACK[0] % 3).astype(np.uint8)
    (picture := Image.fromarray(labels)).putpalette([0, 0, 0, 128, 0, 0, 0, 128, 0])
    for name in ("a.png", "a.tif"):
        picture.save(tmp_path / name)
        assert np.array_equal(load_image(tmp_path / name, indices=True)[0], labels)
    tifffile.imwrite(tmp_path / "b.tif", labels, photometric="miniswhite", description="ImageJ=1.53t\n", metadata=None)
    assert np.array_equal(load_image(tmp_path / "b.tif")[0], labels)
    (tmp_path / "c.png").write_bytes(cv2.imencode(".png", np.dstack(STACK[2::-1]))[1].tobytes())
    assert np.array_equal(load_image(tmp_path / "c.png")[0], np.dstack(STACK[:3]))
    tifffile.imwrite(tmp_path / "d.tif", STACK[..., np.newaxis])
    assert np.array_equal(load_frames(tmp_path / "d.tif")[:], STACK)


def test_rows_and_values_are_not_lost_silently(tmp_path):
    (tmp_path / "a.csv").write_text('file,notes\na,"limps\nb,\nc,\n')
    (book := openpyxl.Workbook()).active.append(["scale", "=10/200"])
    book.save(tmp_path / "a.xlsx")
    for name, message in (("a.csv", "never closed in row 2"), ("a.xlsx", "formula with none in B1")):
        with pytest.raises(InputError, match=message):
            read_rows(tmp_path / name, "", verbatim=True)
