"""Seeded properties: what must not depend on how the camera was turned, or on how the file stores its values."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_rodent_vision import footprints, limb, network
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.imaging import morphology
from napari_rodent_vision.io import graphs, table_writing, tables
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.network.simulate import simulate_culture

pytestmark = pytest.mark.slow

DEPTHS = {
    "16 bits": lambda values: values.astype(np.uint16) * 257,
    "12 bits": lambda values: (values * (4095 / 255)).round().astype(np.uint16),
    "float": lambda values: values / np.float32(255),
    "grey RGB": lambda values: values if values.shape[-1] == 3 else np.stack([values] * 3, -1),
}
VIEWS = {"turns": st.integers(0, 3), "mirrored": st.booleans(), "depth": st.sampled_from(list(DEPTHS))}


def seeded(count):
    return settings(max_examples=count, deadline=None, derandomize=True, database=None)


def viewed(values, axes, turns, mirrored, depth):
    return np.ascontiguousarray(DEPTHS[depth](np.rot90(np.flip(values, axes[1]) if mirrored else values, turns, axes)))


@pytest.fixture(scope="module")
def walk():
    frames = Walk(count=70, rest=(0, 0))[:]
    return frames, footprints.analyze(frames).paws.groupby("paw")[["area_px", "mean_intensity"]].mean()


@seeded(6)
@given(**VIEWS)
def test_paws(walk, turns, mirrored, depth):
    paws = footprints.analyze(viewed(walk[0], (1, 2), turns, mirrored, depth), mirrored=mirrored).paws
    assert np.allclose(paws.groupby("paw")[["area_px", "mean_intensity"]].mean(), walk[1], rtol=0.03)


def test_distances_are_the_same_to_the_last_bit_wherever_they_lie_in_memory():
    mask = np.hypot(*np.ogrid[-60:60, -120:120:2]) > 30
    assert len({found.tobytes() for found in [morphology.depth(mask) for _ in range(40)]}) == 1


@seeded(5)
@given(mirrored=VIEWS["mirrored"], depth=VIEWS["depth"])
def test_angles(mirrored, depth):
    frames, angles = Stride(count=12)[:], ["hip_deg", "knee_deg", "ankle_deg", "plm_deg"]
    first, second = (limb.analyze(own).joints[angles] for own in (frames, viewed(frames, (1, 2), 0, mirrored, depth)))
    assert (first - second).abs().mean().max() < 1.5


@seeded(6)
@given(seed=st.integers(0, 9), **VIEWS)
def test_links(seed, turns, mirrored, depth):
    image = simulate_culture(320, seed=seed).image
    first, second = (
        network.analyze(own).cell_graph() for own in (image, viewed(image, (0, 1), turns, mirrored, depth))
    )
    assert len(first) == len(second)
    assert abs(first.size() - second.size()) <= 1  # a learnt filter is not quite the same in a mirror


@seeded(40)
@given(
    text=st.text(st.characters(exclude_categories=("C", "Z"))) | st.sampled_from(["=A1", "@x", "+x", "<a>&", "#N/A"])
)
def test_text_stays_text(tmp_path_factory, text):
    folder, graph = tmp_path_factory.mktemp("text"), nx.MultiGraph()
    graph.add_node(1, x=0.0, y=0.0, kind="end", note=f"{text}\x01")
    for suffix in (".graphml", ".gexf", ".json"):
        graphs.save_graph(folder / f"a{suffix}", graph)
        assert graphs.load_graph(folder / f"a{suffix}").nodes[1]["note"] == f"{text} "
    table = pd.DataFrame({"name": [text], "value": [1]})
    table_writing.save_xlsx(folder / "a.xlsx", {"a": table})
    table_writing.save_csv(folder / "a.csv", table)
    assert tables.read_rows(folder / "a.xlsx", "", verbatim=True)[1] == [text, "1"]
    stored = pd.read_csv(folder / "a.csv", dtype=str, keep_default_na=False)["name"][0]
    assert stored in (text, f"'{text}")
    assert not stored.startswith(("=", "@"))
