"""Every container, with frames that show their own number."""

import re
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from npe2 import PluginManifest
from PIL import Image

from napari_rodent_vision import InputError
from napari_rodent_vision.data.series import Clock
from napari_rodent_vision.io import images, stacks, video
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.recordings import load_frames

pytestmark = pytest.mark.slow

COUNT, BITS = 150, 8
REORDERED = {"g": "12", "bf": "2"}


def numbered(number):
    """A stripe per binary digit. Such frames are so small that several share a packet."""
    digits = (number >> np.arange(BITS)) & 1
    return np.repeat(np.tile(np.repeat(40 + 170 * digits, 16), (32, 1))[..., None], 3, 2).astype(np.uint8)


def number_on(frame):
    return int((frame[16, 8::16, 1] > 125) @ (1 << np.arange(BITS)))


def write(path, codec, rate, options=None, stamps=range(COUNT), pixels="yuv420p", first=0, muxing=None):
    with av.open(str(path), "w", format="mp4" if path.suffix == ".m4v" else None, options=muxing) as container:
        stream = container.add_stream(codec, rate=rate, options=options or {})
        stream.width, stream.height, stream.pix_fmt = 16 * BITS, 32, pixels
        for number, stamp in enumerate(stamps, first):
            (frame := av.VideoFrame.from_ndarray(numbered(number), format="rgb24")).pts = stamp
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def assert_frame_exact(path, count=COUNT):
    frames, opened = list(load_frames(path).stream()), load_frames(path)
    assert [number_on(frame) for frame in frames] == list(range(count))
    for number in [count - 1, *np.random.default_rng(0).permutation(count)[:30]]:
        assert np.array_equal(opened[number], frames[number])
    assert not opened.warnings
    return opened


@pytest.mark.parametrize(
    ("name", "codec", "rate", "options"),
    [
        ("a.wmv", "wmv2", 50, {}),
        ("a.wmv", "wmv2", Fraction(30000, 1001), {}),
        ("a.wmv", "mpeg4", 120, REORDERED),
        ("a.mpg", "mpeg1video", 25, {}),
        ("a.mpg", "mpeg2video", 50, {}),
        ("a.mpg", "mpeg2video", Fraction(30000, 1001), REORDERED),
        ("a.MTS", "libx264", 50, REORDERED),
        ("a.mts", "mpeg2video", 25, REORDERED),
        ("a.m4v", "libx264", 240, REORDERED),
        ("a.mov", "mpeg4", 90, REORDERED),
        ("a.avi", "libx264", 100, REORDERED),
        ("a.webm", "libvpx", 60, {"g": "12"}),
        ("a.webm", "libvpx-vp9", 120, {"g": "12"}),
        ("a.mkv", "libx264", 240, REORDERED),
        ("a.mkv", "libx264", 700, REORDERED),
        ("a.gif", "gif", 25, {}),
        ("a.gif", "gif", 30, {}),
    ],
)
def test_count_rate_and_seeking(tmp_path, name, codec, rate, options):
    path = write(tmp_path / name, codec, rate, options, pixels="rgb8" if codec == "gif" else "yuv420p")
    assert Clock.of(COUNT, assert_frame_exact(path).times, None).rate == pytest.approx(float(rate), rel=0.003)


def test_a_bare_stream_has_no_clock(tmp_path):
    assert assert_frame_exact(write(tmp_path / "a.h264", "libx264", 90, REORDERED)).times is None


def test_an_avi_that_states_no_rate_has_no_clock(tmp_path):
    content = bytearray(write(path := tmp_path / "a.avi", "mjpeg", 50, pixels="yuvj420p").read_bytes())
    for chunk, start, size in ((b"avih", 8, 4), (b"strh", 28, 8)):
        content[content.index(chunk) + start : content.index(chunk) + start + size] = bytes(size)
    path.write_bytes(content)
    assert assert_frame_exact(path).times is None


def test_rounded_times_keep_a_gap(tmp_path):
    stamps = np.r_[0:70, 73:153]
    assert load_frames(write(tmp_path / "a.mkv", "libx264", 240, stamps=stamps.tolist())).times == pytest.approx(
        stamps / 240, abs=1e-4
    )


@pytest.mark.parametrize(("ticks_per_second", "stamps"), [(600, np.arange(COUNT)), (240, np.r_[0:70, 71:151])])
def test_a_movie_with_a_coarse_clock_keeps_its_rate_and_a_single_gap(tmp_path, ticks_per_second, stamps):
    muxing = {"video_track_timescale": str(ticks_per_second)}
    path = write(tmp_path / "a.mov", "libx264", 240, stamps=stamps.tolist(), muxing=muxing)
    assert load_frames(path).times == pytest.approx(stamps / 240, abs=6e-4)


def test_joined_recordings_follow_each_other(tmp_path):
    parts = [write(tmp_path / "a.mts", "libx264", 50, REORDERED, range(60), first=n).read_bytes() for n in (0, 60)]
    (tmp_path / "both.mts").write_bytes(b"".join(parts))
    assert [number_on(frame) for frame in load_frames(tmp_path / "both.mts").stream()] == list(range(120))
    assert load_frames(tmp_path / "both.mts").times[-1] == pytest.approx(119 / 50, abs=0.03)


def test_a_grey_first_frame_does_not_take_the_colour_away(tmp_path):
    with av.open(str(tmp_path / "a.avi"), "w") as container:
        stream = container.add_stream("mjpeg", rate=25)
        stream.width, stream.height, stream.pix_fmt = 32, 32, "yuvj420p"
        for number in range(10):
            Image.new("RGB", (32, 32), "red").convert("RGB" if number else "L").save(tmp_path / "frame.jpg")
            packet = av.Packet((tmp_path / "frame.jpg").read_bytes())
            packet.stream, packet.pts, packet.dts, packet.time_base = stream, number, number, Fraction(1, 25)
            container.mux(packet)
    opened = load_frames(tmp_path / "a.avi")
    assert opened[5, 0, 0].tolist() == pytest.approx([255, 0, 0], abs=6)
    assert np.array_equal(np.array(list(opened.stream())), opened[:])


def test_bitmaps_are_pictures_and_frames(tmp_path):
    for number in range(5):
        Image.fromarray(numbered(number)).save(tmp_path / f"frame{number}.BMP")
    assert number_on(load_image(tmp_path / "frame3.BMP")[0]) == 3
    assert_frame_exact(tmp_path, 5)


@pytest.mark.parametrize("load", [load_frames, load_image])
def test_a_format_that_we_do_not_know_is_not_called_damaged(tmp_path, load):
    (tmp_path / "a.oir").write_bytes(b"OLYMPUSRAWFORMAT" + bytes(500))
    with pytest.raises(InputError, match=re.escape("'a.oir' is of an unknown format")):
        load(tmp_path / "a.oir")


def test_napari_offers_our_readers_for_every_suffix():
    readers = PluginManifest.from_file(Path(video.__file__).parents[1] / "napari.yaml").contributions.readers
    patterns = {pattern for reader in readers for pattern in reader.filename_patterns}
    suffixes = (*video.SUFFIXES, *images.SUFFIXES, *stacks.SUFFIXES)
    assert {f"*{case(suffix)}" for suffix in suffixes for case in (str.lower, str.upper)} <= patterns
