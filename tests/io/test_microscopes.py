import struct
import sys

import numpy as np
import pytest
import tifffile
from pylibCZIrw import czi

from napari_rodent_vision import InputError, network
from napari_rodent_vision.io.micrographs import load_micrograph
from napari_rodent_vision.io.stacks import open_stack

PLANES = np.random.default_rng(0).integers(0, 250, (2, 3, 2, 20, 30), np.uint8)  # series, Z, C, Y, X
PIXEL = 0.4e-6  # m


def write_czi(path):
    with czi.create_czi(str(path)) as file:
        for scene, z, c in np.ndindex(PLANES.shape[:3]):
            file.write(PLANES[scene, z, c], location=(100 * scene, 0), plane={"Z": z, "C": c}, scene=scene)
        file.write_metadata(scale_x=PIXEL, scale_y=PIXEL)


def write_lif(path):
    def sized(text):
        return struct.pack("<BI", 0x2A, len(text)) + text.encode("utf-16-le")

    channels = "".join(
        '<ChannelDescription DataType="0" ChannelTag="0" Resolution="8" NameOfMeasuredQuantity="" Min="0" Max="255" '
        f'Unit="" LUTName="Gray" IsLUTInverted="0" BytesInc="{600 * channel}" BitInc="0"/>'
        for channel in range(2)
    )
    axes = "".join(
        f'<DimensionDescription DimID="{axis}" NumberOfElements="{size}" Origin="0" Length="{(size - 1) * PIXEL}" '
        f'Unit="m" BytesInc="{step}" BitInc="0"/>'
        for axis, size, step in ((1, 30, 1), (2, 20, 30), (3, 3, 1200))
    )
    about = f"<ImageDescription><Channels>{channels}</Channels><Dimensions>{axes}</Dimensions></ImageDescription>"
    images = "".join(
        f'<Element Name="dish {n}"><Data><Image>{about}</Image></Data>'
        f'<Memory Size="3600" MemoryBlockID="MemBlock_{n}"/></Element>'
        for n in range(2)
    )
    project = f'<Element Name="project"><Children>{images}</Children></Element>'
    heads = [sized(f'<LMSDataContainerHeader Version="2">{project}</LMSDataContainerHeader>')]
    heads += [struct.pack("<BQ", 0x2A, 3600) + sized(f"MemBlock_{n}") for n in range(2)]
    blocks = zip(heads, (b"", *map(np.ndarray.tobytes, PLANES)), strict=True)
    path.write_bytes(b"".join(struct.pack("<II", 0x70, len(head)) + head + data for head, data in blocks))


@pytest.fixture(params=[("a.czi", write_czi), ("a.LIF", write_lif)], ids=["czi", "lif"])
def two_series(request, tmp_path):
    name, write = request.param
    write(tmp_path / name)
    return tmp_path / name


def test_a_series_has_its_planes_channels_and_pixel_size(two_series):
    stack = open_stack(two_series, "R=1")
    assert (stack.axes, stack.um_per_px) == ("ZCYX", pytest.approx((0.4, 0.4)))
    assert np.array_equal(stack[:], PLANES[1])
    assert np.array_equal(load_micrograph(two_series, "R=1, Z=2").channels, PLANES[1, 2])
    assert "3 planes along Z are projected" in load_micrograph(two_series, "R=0").notes[0]


@pytest.mark.parametrize("plane", [None, "R=2"])
def test_a_series_must_be_chosen(two_series, plane):
    with pytest.raises(InputError, match=r"--plane R=0: R=0 is '\w+ \d', R=1 is"):
        network.analyze(two_series, plane=plane)


@pytest.mark.parametrize("name", ["a.czi", "a.nd2", "a.lif"])
def test_a_damaged_file_is_called_so(tmp_path, name):
    (tmp_path / name).write_bytes(b"nothing" * 200)
    with pytest.raises(InputError, match="damaged"):
        open_stack(tmp_path / name)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    write_czi(tmp_path / "a.czi")
    monkeypatch.setitem(sys.modules, "pylibCZIrw", None)
    with pytest.raises(InputError, match="pip install pylibCZIrw"):
        open_stack(tmp_path / "a.czi")


@pytest.mark.parametrize("channels", [3, 4, 5])
def test_an_lsm_files_channels_are_no_colours(tmp_path, channels):
    planes = np.random.default_rng(0).integers(0, 250, (3, channels, 20, 30), np.uint8)
    info = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    sizes = {"DimensionX": 30, "DimensionY": 20, "DimensionZ": 3, "DimensionChannels": channels, "DimensionTime": 1}
    start = {"MagicNumber": 67127628, "StructureSize": info.nbytes, "ThumbnailX": 15, "ThumbnailY": 10}
    for name, value in (start | sizes | {"VoxelSizeX": PIXEL, "VoxelSizeY": PIXEL}).items():
        info[name] = value
    options = {"photometric": "minisblack", "planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter(tmp_path / "a.lsm") as file:
        for plane in planes:
            file.write(plane, extratags=[(34412, "B", info.nbytes, info.tobytes(), True)], **options)
            file.write(np.zeros((3, 10, 15), np.uint8), subfiletype=1, **options | {"photometric": "rgb"})
    picture = load_micrograph(tmp_path / "a.lsm", "Z=1")
    assert np.array_equal(picture.channels, planes[1])
    assert (picture.um_per_px, picture.notes) == (pytest.approx((0.4, 0.4)), ())
