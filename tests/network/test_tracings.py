"""SWC files as results and as the truth."""

import numpy as np
import pytest
from typer.testing import CliRunner

from napari_rodent_vision import InputError, network
from napari_rodent_vision.annotation.evaluation import compare
from napari_rodent_vision.cli import app
from napari_rodent_vision.network.evaluate.tracings import traced_lines

SOMA = ["1 1 0 0 0 5 -1", "2 1 0 -5 0 5 1", "3 1 0 5 0 5 1"]  # as NeuroMorpho has it
FORK = ["4 3 5 0 0 1 1", "5 3 25 0 0 1 4", "6 3 55 40 0 1 5", "7 3 55 0 40 1 5", "8 2 -5 0 0 1 1", "9 2 -35 0 0 1 8"]


def written(folder, lines):
    (folder / "cell.swc").write_text("\r\n".join(["# a neuron", *lines]), encoding="utf-8")
    return folder / "cell.swc"


@pytest.mark.parametrize("order", [1, -1])
def test_a_tracing_is_measured_like_any_arbor(tmp_path, order):
    result = network.load(written(tmp_path, (SOMA + FORK)[::order]))
    (cell,) = result.cells.itertuples()
    assert (cell.neurite_length, cell.primary_neurites, cell.branch_points, cell.tips) == (150, 2, 1, 3)
    assert (cell.longest_path, cell.width, cell.cut_by_edge, result.unit) == (70, 10, False, "µm")
    assert "depth" in result.warnings[0]


def test_the_command_saves_a_tracings_result(tmp_path):
    outcome = CliRunner().invoke(app, ["network", str(written(tmp_path, SOMA + FORK)), "-o", str(tmp_path / "r")])
    assert outcome.exit_code == 0, outcome.output
    assert network.load(tmp_path / "r").cells["neurite_length"].tolist() == [150]


def test_several_roots(tmp_path):
    loose = ["20 3 100 0 0 1 -1", "21 3 110 0 0 1 20"]
    result = network.load(written(tmp_path, SOMA + FORK + loose))
    assert result.measures.set_index("parameter")["value"]["unowned_neurite_length"] == pytest.approx(10)
    assert "no cell" in result.warnings[0]
    result = network.load(written(tmp_path, [*loose, "1 0 5 5 0 0 -1", "2 0 5 35 0 0 1"]))
    assert result.cells["neurite_length"].tolist() == [10, 30]
    assert "2 roots" in result.warnings[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*SOMA, "4 3 5 0 0 1 5", "5 3 9 0 0 1 4"], "a cycle through point [45]"),
        (["1 1 0 0 0 5 1"], "a cycle"),
        ([*SOMA, "4 3 5 0 0 1 17"], "missing parent 17"),
        ([*SOMA, SOMA[1]], "two points 2"),
        ([*SOMA, "4 3 5 0"], "line 5"),
        ([], "no points"),
    ],
)
def test_a_faulty_tracing_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        network.load(written(tmp_path, lines))


def test_our_own_tracings_open_with_their_lengths_and_serve_as_the_truth(tmp_path, cultured):
    cultured.store(tmp_path / "r", overwrite=False, with_report=False)
    cell = cultured.cells.loc[cultured.cells["neurite_length"].idxmax()]
    file = tmp_path / f"r/traced_cell_{cell['cell']}.swc"
    (again,) = network.load(file).cells.itertuples()
    assert again.neurite_length == pytest.approx(cell["neurite_length"], rel=0.02)

    scores = compare({"": cultured}, file).main.scores
    share = cell["neurite_length"] / cultured.graph.size("length")
    assert scores["tracing_recall"] > 0.95
    assert np.allclose([scores["tracing_precision"], 1 / scores["tracing_length_ratio"]], share, rtol=0.3)
    with pytest.raises(InputError, match="a tracing of this picture"):
        compare({"": cultured}, written(tmp_path, SOMA + FORK))


@pytest.mark.parametrize(("header", "length"), [("", 20), ("# unit: px", 10), ("# radii in millimetres.", 20_000)])
def test_only_a_tracing_in_pixels_takes_a_scale(tmp_path, header, length):
    file = written(tmp_path, [header, SOMA[0], *FORK[:2]])
    (cell,) = network.analyze(file, um_per_px=0.5).cells.itertuples()
    assert (cell.neurite_length, cell.cut_by_edge) == (length, False)


def test_a_folder_gives_this_pictures_tracings_at_their_own_pixel_size(tmp_path, cultured):
    header = "# All positions and radii in mm\n# Voxel separation (x,y,z): 5.0E-4, 2.5E-4, 1.0\n"
    for name in ("array-001", "array2"):
        (tmp_path / f"{name}.swc").write_text(f"{header}1 0 0.01 0.01 0 0 -1\n2 0 0.02 0.02 0 0 1\n")
    assert np.allclose(traced_lines(cultured, tmp_path), [[[20, 40], [40, 80]]])
