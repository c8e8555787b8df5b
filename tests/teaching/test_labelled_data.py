import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from napari_rodent_vision import InputError
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.teaching.cells_data import load_cells
from napari_rodent_vision.teaching.parts_data import load_parts

TRUE = Stride(count=48).joints[::4] @ [1, 1j]


@pytest.fixture
def table(label_stride, tmp_path):
    return label_stride(tmp_path / "project")


def rewrite(table, change):
    table.write_text("".join(change(line) + "\n" for line in table.read_text().splitlines()))
    return table


def in_three_columns(line):
    return line.replace("/", ",") if "/" in line else line.replace(",", ",,,", 1)


def as_h5(name, table):
    """The same labels, as pandas and PyTables wrote them."""
    table.unlink()
    return Path(shutil.copy(Path(__file__).parents[1] / f"fixtures/deeplabcut/{name}.h5", table.with_suffix(".h5")))


def with_config(table):
    (config := table.parents[2] / "config.yaml").write_text("Task: gait\n")
    return config


def for_several_animals(table):
    scorer, *rest = table.read_text().splitlines()
    table.write_text("\n".join([scorer, "individuals" + ",rat" * 10, *rest]))
    return table


LAYOUTS = {
    "one index column": lambda table: table,
    "three index columns": lambda table: rewrite(table, in_three_columns),
    "backslashes": lambda table: rewrite(table, lambda line: line.replace("/", "\\")),
    "paths from the table": lambda table: rewrite(table, lambda line: line.replace("labeled-data/run/", "")),
    "another computer's paths": lambda table: rewrite(table, lambda line: line.replace("labeled-", "D:\\x\\labeled-")),
    "semicolons": lambda table: rewrite(table, lambda line: line.replace(",", ";")),
    **{f"h5 {name}": partial(as_h5, name) for name in ("one_level", "one_level_table", "three_levels")},
    "a project": lambda table: table.parents[2],
    "a project's config": with_config,
    "one video's folder": lambda table: table.parent,
    "individuals": for_several_animals,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_of_deeplabcut_gives_the_same_lesson(table, layout):
    lesson = load_parts(LAYOUTS[layout](table))
    assert lesson[0].labels == ("crest", "hip", "knee", "ankle", "mtp")
    assert np.abs([example.points for example in lesson] - TRUE).max() < 0.01
    assert np.array_equal(lesson[2].read(), Stride().read(8))


def test_a_project_joins_its_videos_and_a_part_may_be_unmarked(table):
    other = shutil.copytree(table.parent, table.parent.with_name("other")) / table.name
    rewrite(other, lambda line: line.replace("/run/", "/other/").rsplit(",", 2)[0] + ",," if "/" in line else line)
    lesson = load_parts(table.parents[2])
    assert (len(lesson), np.isnan([example.points for example in lesson]).sum()) == (24, 12)


def test_faults_in_labelled_data_are_named(table, label_stride, tmp_path):
    with pytest.raises(InputError, match=r"at least 5 labelled pictures.*3 in"):
        load_parts(label_stride(tmp_path / "few", range(3)))
    Image.new("L", (100, 100)).save(table.with_name("img004.png"))
    with pytest.raises(InputError, match=r"100 x 100 px of 'run/img004\.png'.*'crest' outside"):
        load_parts(table)
    table.with_name("img004.png").unlink()
    with pytest.raises(InputError, match=r"none for 'labeled-data/run/img004\.png'"):
        load_parts(table)


def test_clicked_cells_keep_their_kinds_and_their_faults_are_named(clicked_folder, examples):
    assert load_cells(clicked_folder)[1].boxes["kind"].tolist() == examples[1].boxes["kind"].tolist()
    (clicked_folder / "points/0.csv").write_text("x,y\n")
    assert load_cells(clicked_folder)[0].boxes.empty
    (clicked_folder / "points/1.csv").write_text("x,y\n5,900\n")
    with pytest.raises(InputError, match=r"outside it, at \(5, 900\)"):
        load_cells(clicked_folder)
    for name in "12":
        (clicked_folder / f"points/{name}.csv").write_text("x,y\n5,9\n")
    with pytest.raises(InputError, match="at least 10 clicked cells"):
        load_cells(clicked_folder)
    (clicked_folder / "images/2.png").unlink()
    with pytest.raises(InputError, match="2"):
        load_cells(clicked_folder)
