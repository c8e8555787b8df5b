from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

from napari_rodent_vision import footprints, limb, network
from napari_rodent_vision.data.scores import matched
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.io.yolo import save_yolo
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.network.simulate import simulate_culture
from napari_rodent_vision.parallel import cores


@pytest.fixture(scope="session")
def walk():
    return Walk(count=130, lighting="backlit", rest=(0, 0))


@pytest.fixture(scope="session")
def walk_frames(walk):
    return walk[:]


@pytest.fixture(scope="session")
def walked(walk_frames):
    return footprints.analyze(walk_frames, fps=50, cm_per_px=0.1)


@pytest.fixture(scope="session")
def agreement():
    """Return the F1 of a result's contacts against a simulated walk's: the same paw, and both ends within a `slack`."""

    def scored(result, walk, slack=2, later=0):
        true = walk.paws.groupby(["paw", "step"])["frame"].agg(["min", "max"]).reset_index()
        gaps = cdist(true[["min", "max"]] + later, result.contacts[["first_frame", "last_frame"]], "chebyshev")
        gaps[true["paw"].to_numpy()[:, np.newaxis] != result.contacts["paw"].to_numpy()] = np.inf
        return 2 * len(matched(gaps, slack + 0.5)) / sum(gaps.shape)

    return scored


@pytest.fixture(scope="session")
def stride():
    return Stride(count=115)


@pytest.fixture(scope="session")
def strode(stride):
    return limb.analyze(stride, cm_per_px=0.05)


@pytest.fixture(scope="session")
def culture():
    return simulate_culture(seed=1)


@pytest.fixture(scope="session")
def cultured(culture):
    return network.analyze(culture.image, um_per_px=0.5)


@pytest.fixture(scope="session")
def ruled(culture):
    return network.analyze(culture.image, um_per_px=0.5, preset="rules")


@pytest.fixture(scope="session")
def caught():
    """Assert that a check doubts a result, in one sentence that ends with what to do. Returns the doubt."""

    def doubt_of(check, quality):
        (doubt,) = (doubt for doubt in quality.doubts if doubt.check == check.__name__)
        assert quality.verdict in ("check", "failed")
        assert doubt.reason in quality.reasons
        assert doubt.reason.endswith(".")
        assert ". " not in doubt.reason
        assert "; " in doubt.reason
        assert all(str(frame) in doubt.reason for frame in doubt.frames)
        assert all(str(place) in doubt.reason for place in doubt.places)
        return doubt

    return doubt_of


@pytest.fixture(scope="session")
def examples():
    made = []
    for seed in range(3):
        culture = simulate_culture(320, seed=seed)
        size = culture.cells["kind"].map({"neuron": 18, "cluster": 46, "astrocyte": 46})
        made.append(Example(f"{seed}.png", culture.image, culture.mask, culture.cells.assign(width=size, height=size)))
    return made


@pytest.fixture
def labelled_folder(examples, tmp_path):
    for part in ("images", "masks", "labels"):
        (tmp_path / part).mkdir()
    for index, example in enumerate(examples):
        Image.fromarray(example.image).save(tmp_path / f"images/{index}.png")
        Image.fromarray(example.mask).save(tmp_path / f"masks/{index}.png")
        save_yolo(tmp_path / f"labels/{index}.txt", example.boxes, example.image.shape, CELL_KINDS)
    return tmp_path


@pytest.fixture(scope="session")
def taught():
    """The folder of two small models: `points`, taught on a `Stride`, and `cells`, taught on simulated cultures."""
    return Path(__file__).parent / "fixtures/format_3"


@pytest.fixture(scope="session")
def label_stride():
    """Write some frames of a `Stride` and their joints as DeepLabCut's labelled data. Returns the table."""

    def labelled(folder, frames=range(0, 48, 4), stride=None):
        stride, joints = stride or Stride(count=max(frames) + 1), CHAINS["hind"].joints
        (home := folder / "labeled-data/run").mkdir(parents=True)
        rows = [["scorer", *["me"] * 10], ["bodyparts", *np.repeat(joints, 2)], ["coords", *"xy" * 5]]
        for frame in frames:
            Image.fromarray(stride.read(frame)).save(home / f"img{frame:03d}.png")
            rows.append([f"labeled-data/run/img{frame:03d}.png", *stride.joints[frame].ravel().round(2)])
        (home / "CollectedData_me.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return home / "CollectedData_me.csv"

    return labelled


@pytest.fixture
def clicked_folder(examples, tmp_path):
    for part in ("images", "points"):
        (tmp_path / "clicked" / part).mkdir(parents=True)
    for index, example in enumerate(examples):
        Image.fromarray(example.image).save(tmp_path / f"clicked/images/{index}.png")
        example.boxes[["x", "y", "kind"]].to_csv(tmp_path / f"clicked/points/{index}.csv", index=False)
    return tmp_path / "clicked"


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """No test sees the user's rigs and unsaved work, or leaves any."""
    monkeypatch.setenv("RODENT_VISION_HOME", str(folder := tmp_path_factory.mktemp("home")))
    return folder


@pytest.fixture
def with_helper(monkeypatch):
    """Open a crew on two cores, whatever the machine has, and wait until its helper is ready."""

    @contextmanager
    def opened(*modules):
        with monkeypatch.context() as patch, cores.crew_for(*modules) as crew:
            patch.setattr(cores, "usable_cores", lambda: 2)
            (helper,) = crew.start(1)
            assert helper.ready.wait(120)
            yield helper

    return opened


@pytest.fixture(scope="module")
def drawn_pair():
    """Two cells 200 px apart share a neurite. The first also has one of 50 px that forks into two of 50 px.

    A side branch of 40 px leaves the shared one nearer to the second. A loose neurite of 100 px belongs to neither.
    """
    mask, labels = np.zeros((2, 300, 400), np.uint8)
    lines = [(100, 150, 300, 150), (100, 150, 100, 90), (100, 90, 60, 60), (100, 90, 140, 60), (250, 150, 250, 190)]
    for x, y, *end in [*lines, (20, 280, 120, 280)]:
        cv2.line(mask, (x, y), end, 255)
    for number, x in enumerate((100, 300), 1):
        cv2.circle(labels, (x, 150), 10, number, cv2.FILLED)
    return mask, labels
