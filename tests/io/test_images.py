import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_rodent_vision import InputError
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.io.sparse import load_sparse, save_sparse
from napari_rodent_vision.io.tiff import Tiff

STACK = np.arange(3 * 2 * 8 * 9, dtype=np.uint16).reshape(3, 2, 8, 9)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_hyperstack_planes_and_calibration(tmp_path, compression):
    metadata = {"axes": "TCYX", "unit": "um", "finterval": 0.02}
    tifffile.imwrite(
        tmp_path / "a.tif", STACK, imagej=True, resolution=(4, 2), metadata=metadata, compression=compression
    )
    stack = Tiff(tmp_path / "a.tif")
    assert (stack.axes, stack.um_per_px, stack.frame_interval) == ("TCYX", (0.5, 0.25), 0.02)
    for key in (1, (2, 1), np.s_[:, 0, 2:4], np.s_[..., 3]):
        assert np.array_equal(stack[key], STACK[key])
    for load in (load_image, load_frames):
        with pytest.raises(InputError, match="3 along T, 2 along C"):
            load(tmp_path / "a.tif")


def test_ome_calibration_and_a_stack_as_a_video(tmp_path):
    metadata = {"axes": "TYX", "PhysicalSizeX": 0.2, "PhysicalSizeXUnit": "mm", "TimeIncrement": 0.01}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK[:, 0], metadata=metadata, photometric="minisblack")
    frames = load_frames(tmp_path / "a.ome.tif")
    assert frames.cm_per_px == pytest.approx(0.02)
    assert frames.times.tolist() == [0, 0.01, 0.02]


def test_screen_resolution_is_no_calibration_and_white_can_be_zero(tmp_path):
    plane = STACK[0, 0].astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", plane, resolution=(72, 72), resolutionunit="inch", photometric="miniswhite")
    image, size = load_image(tmp_path / "a.tif")
    assert size is None
    assert np.array_equal(image, 255 - plane)


@pytest.mark.parametrize("name", ["a.png", "a.pgm", "a.tif"])
def test_sixteen_bits_are_kept_and_a_cut_file_is_refused(tmp_path, name):
    plane, path = np.random.default_rng(0).integers(0, 65535, (40, 50), np.uint16), tmp_path / name
    Image.fromarray(plane).save(path)
    assert np.array_equal(load_image(path)[0], plane)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cut short"):
        load_image(path)


def test_a_sparse_stack_paints_like_an_array_and_round_trips(tmp_path):
    stack, dense = SparseStack((4, 20, 30)), np.zeros((4, 20, 30), np.uint8)
    before = stack.copy()
    strokes = [(np.s_[1, 2:5, 3:9], 3), (np.s_[2:3, 0:2, 0:2], np.ones((1, 2, 2))), ((np.array([1, 3]),) * 3, [5, 6])]
    for key, value in strokes:
        stack[key] = dense[key] = value
    assert stack.differences(before) == sorted(stack.painted) == [1, 2, 3]
    save_sparse(tmp_path / "a.npz", stack)
    assert np.array_equal(load_sparse(tmp_path / "a.npz")[:], dense)


def test_blocks_that_cannot_be_read_are_not_left_out_silently(tmp_path):
    for count, warned in ((1, False), (3, True)):
        with tifffile.TiffWriter(path := tmp_path / f"{count}.tif") as writer:
            for block in range(count):
                writer.write(np.full((5, 40, 50), block, np.uint8), truncate=True, photometric="minisblack")
        assert any("only the first" in warning for warning in Tiff(path).warnings) == warned
