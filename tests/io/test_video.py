import av
import numpy as np
import pytest

from napari_rodent_vision import InputError
from napari_rodent_vision.io.lazy_pictures import Colours, new_converters
from napari_rodent_vision.io.movie import is_our_movie
from napari_rodent_vision.io.picture_types import display_order, picture_type
from napari_rodent_vision.io.video import Video, save_video
from napari_rodent_vision.io.video_decoder import Decoder


def write(path, codec, options=None, pixels="yuv420p", stamps=range(60)):
    """Frame n is grey level 4n, with some noise so that it costs bytes."""
    noise = np.random.default_rng(0).integers(0, 3, (48, 64))
    with av.open(str(path), "w") as container:
        stream = container.add_stream(
            codec, rate=30, options={"qmax": "2"} | (options or {}) if codec == "mpeg4" else options or {}
        )
        stream.width, stream.height, stream.pix_fmt = 64, 48, pixels
        for number, stamp in enumerate(stamps):
            frame = av.VideoFrame.from_ndarray((4 * number + noise).astype(np.uint8), format="gray")
            frame.pts = stamp
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("plain.AVI", "mpeg4", {"g": "10"}),
        ("open_groups.avi", "mpeg4", {"g": "10", "bf": "2"}),
        ("reordered.avi", "libx264", {"g": "10", "bf": "3"}),
        ("reordered.mp4", "libx264", {"g": "10", "bf": "3"}),
        ("open_groups.mkv", "mpeg4", {"g": "10", "bf": "2"}),
        ("名前 é.mov", "mpeg4", {}),
    ],
)
def test_random_access_is_frame_exact(tmp_path, as_long, name, codec, options):
    path = write(tmp_path / name, codec, options)
    frames, video = list(Video(path).stream()), Video(path)
    assert len(video) == 60
    assert np.abs([frame.mean() - 1 - 4 * number for number, frame in enumerate(frames)]).max() < 3
    for number in [59, 3, 31, *np.random.default_rng(0).permutation(60)]:
        assert np.array_equal(video[number], frames[number])
    assert video.times[30] == pytest.approx(1, abs=0.002)
    assert not video.warnings


def test_dropped_frames_keep_their_times(tmp_path):
    video = Video(write(tmp_path / "a.avi", "mjpeg", pixels="yuvj420p", stamps=[*range(10), *range(20, 30)]))
    assert len(video) == 20
    assert video.times[10] == pytest.approx(20 / 30)


def test_a_truncated_recording_gives_its_frames_and_says_so(tmp_path):
    path = write(tmp_path / "a.avi", "rawvideo", pixels="gray")
    whole = Video(path)[:]
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    video = Video(path)
    assert 20 < len(video) < 31
    assert np.array_equal(video[:], whole[: len(video)])
    assert "cut short" in video.warnings[0]


def test_indexes_like_an_array(tmp_path):
    video = Video(write(tmp_path / "a.avi", "mpeg4"))
    whole = np.asarray(video)
    for key in (-1, np.s_[2:9:3], np.s_[4, 5:9], np.s_[..., 0], np.s_[3:3], ([1, 7], [2, 3], [4, 5])):
        assert np.array_equal(video[key], whole[key])


@pytest.mark.parametrize("content", [b"", b"not a video" * 100])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "a.avi").write_bytes(content)
    with pytest.raises(InputError, match="Expected a video"):
        Video(tmp_path / "a.avi")


def test_one_reader_opens_the_file_once_however_often_it_seeks(tmp_path, as_long, monkeypatch):
    video = Video(write(tmp_path / "a.avi", "mpeg4", {"g": "5"}))
    frames, opened, open_file = video[:], [], av.open
    monkeypatch.setattr(av, "open", lambda *path, **how: opened.append(path) or open_file(*path, **how))
    assert np.array_equal(list(video.read_many([16, 37, 59])), frames[[16, 37, 59]])
    assert len(opened) == 1
    assert all(np.array_equal(video[number], frames[number]) for number in (21, 59, 7, 44))
    assert len(opened) == 1


@pytest.mark.parametrize(("codec", "pixels"), [("mpeg4", "yuv420p"), ("mjpeg", "yuvj420p"), ("ffv1", "gray")])
def test_a_slice_of_a_frame_is_that_of_ffmpegs_grey(tmp_path, codec, pixels):
    path = write(tmp_path / "a.avi", codec, pixels=pixels)
    with av.open(str(path)) as container:
        expected = [frame.to_ndarray(format="gray") for frame in container.decode(video=0)]
    for crop in (np.s_[:, :], np.s_[5:40:7, 3:50:7], np.s_[4:4, 2:9]):
        for own, whole in zip(Video(path).for_slicing(range(60), grey=True), expected, strict=True):
            np.testing.assert_allclose(own[crop], whole[crop].astype(int), atol=1, strict=False)


@pytest.mark.parametrize("name", ["a.avi", "a.mp4", "a.mkv"])
def test_tags_that_are_not_utf8_do_no_harm(tmp_path, name):
    path = tmp_path / name
    save_video(path, np.zeros((5, 48, 64), np.uint8), 30, comment="Kaefig 3")
    path.write_bytes(path.read_bytes().replace(b"Kaefig 3", "Käfig 13".encode("cp1252")))
    assert Video(path).shape[:3] == (5, 48, 64)
    assert not is_our_movie(path)


@pytest.fixture
def as_long(monkeypatch):
    """Treat the tests' short videos as long ones, whose pictures are not kept."""
    monkeypatch.setattr("napari_rodent_vision.io.video._MOST_KEPT_FRAMES", 0)


@pytest.fixture
def decoded(monkeypatch):
    """The packets of the pictures that come out of the decoder."""
    packets, tagged = [], Decoder._tagged_pictures

    def counting(*arguments):
        for picture in tagged(*arguments):
            packets.append(picture.pts)
            yield picture

    monkeypatch.setattr(Decoder, "_tagged_pictures", counting)
    return packets


def test_a_clip_is_decoded_once_and_only_the_latest_is_kept(tmp_path, decoded):
    video, other = (Video(write(tmp_path / f"{name}.mp4", "libx264")) for name in "ab")
    decoded.clear()
    samples = list(video.read_many([5, 30, 55]))
    frames = list(video.stream())
    assert np.array_equal(samples, [frames[5], video[30], frames[55]])
    assert sorted(decoded) == list(range(60))
    list(other.stream())
    list(video.stream())
    assert len(decoded) == 180


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.avi", "mpeg4"), ("a.mpg", "mpeg2video")])
def test_samples_of_a_long_video_skip_the_frames_that_nothing_is_built_on(tmp_path, as_long, decoded, name, codec):
    options = {"g": "250", "bf": "2", "sc_threshold": "1000000000", "x264-params": "b-adapt=0:scenecut=0"}
    path = write(tmp_path / name, codec, options)
    with av.open(path) as container:
        frames = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])
    video = Video(path)
    for numbers in ([1, 20, 59], [14, 15, 43, 58]):
        decoded.clear()
        assert np.array_equal(list(video.read_many(numbers)), frames[numbers])
        assert len(decoded) < 50
    assert not video.warnings


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mpeg4"), ("a.mpg", "mpeg2video")])
def test_the_end_of_a_video_with_b_frames_is_read_without_its_start(tmp_path, as_long, decoded, name, codec):
    path = write(tmp_path / name, codec, {"g": "10", "bf": "2"})
    with av.open(path) as container:
        frames = [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
    video = Video(path)
    decoded.clear()
    assert np.array_equal(video[57], frames[57])
    assert min(decoded) > 30
    assert all(np.array_equal(video[number], frames[number]) for number in range(59, -1, -1))


@pytest.mark.parametrize("types", ["IBBP", ["I", "P", None, "B"], "I"])
def test_picture_types_that_leave_a_doubt_give_no_order(types):
    assert display_order(types) is None


def test_a_packet_with_two_pictures_or_a_placeholder_has_no_type():
    predicted, placeholder = b"\0\0\1\xb6\x40" + bytes(range(1, 20)), b"\0\0\1\xb6\x40\x7f"
    assert picture_type("mpeg4", predicted) == "P"
    assert picture_type("mpeg4", 2 * predicted) is picture_type("mpeg4", placeholder) is None


@pytest.mark.parametrize(("colorspace", "color_range"), [(2, 0), (1, 1), (1, 2)])
def test_a_slice_in_colour_is_that_of_ffmpegs_whole_frame(colorspace, color_range):
    random = np.random.default_rng(0)
    picture = av.VideoFrame.from_ndarray(random.integers(0, 256, (180, 200), np.uint8), format="yuv420p")
    picture.colorspace, picture.color_range = colorspace, color_range
    whole, converters = picture.to_ndarray(format="rgb24"), new_converters()
    corners = random.integers(0, 120, (40, 4))
    crops = [np.s_[top : top + rows, left : left + columns] for top, left, rows, columns in corners]
    for crop in [*crops, np.s_[:, :], np.s_[3:40:5, 1:9], np.s_[5:5, 3:9]]:
        assert np.array_equal(Colours(picture, converters)[crop], whole[crop])
