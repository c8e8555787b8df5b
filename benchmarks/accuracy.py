"""Scores on the reference recordings, with default settings and with the papers' methods.

    RODENT_VISION_DATA=FOLDER python benchmarks/accuracy.py [footprints] [limb] [network] [repairs] [verdicts]

The scores are defined by `score.py`, which comes with the recordings and lies beside their folder.
"""

import os
import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision import footprints, limb, network
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.tiff import save_tiff
from napari_rodent_vision.io.video import Video

Scores = dict[str, Any]
PAPER_FRAMES = 15  # the genetic search is scored on every 15th frame


def data(name: str) -> Path:
    return Path(os.environ["RODENT_VISION_DATA"]) / name


def score(name: str, result: Any, *truth: Any) -> Scores:
    with tempfile.TemporaryDirectory() as folder:
        return runpy.run_path(str(data("").parent / "score.py"))[name](result.save(folder), *truth)


def open_field(name: str, **settings: Any) -> Scores:
    result = footprints.analyze(data(f"footprints/{name}/video.avi"), save_labels=True, **settings)
    loads = result.gait[result.gait["run"] == 0].set_index("parameter")["value"].to_dict()
    return score("open_field", result, data(f"footprints/{name}")) | loads


def walkway(view: str = "as filmed", **settings: Any) -> Scores:
    frames, truth = (
        Video(data("footprints/walkway_rat.avi"))[:],
        pd.read_csv(data("footprints/walkway_rat.contacts.csv")),
    )
    last = frames.shape[2] - 1
    if view == "rotated":
        frames, truth = np.rot90(frames, 1, (1, 2)), truth.assign(x=truth["y"], y=last - truth["x"])
    elif view == "mirrored":
        swapped = truth["paw"].str.translate(str.maketrans("RL", "LR"))
        frames, truth = frames[:, :, ::-1], truth.assign(x=last - truth["x"], paw=swapped)
    with tempfile.TemporaryDirectory() as folder:
        truth.to_csv(Path(folder) / "truth.csv")
        return score("walkway", footprints.analyze(frames, fps=50, **settings), Path(folder) / "truth.csv")


def mouse(**settings: Any) -> Scores:
    result = footprints.analyze(data("footprints/open_field_mouse.mp4"), **settings)
    return score("keypoints", result, data("footprints/open_field_mouse.dlc.csv"))


def catwalk(run: str) -> Scores:
    statistics = data(f"footprints/catwalk/{'mice' if run.startswith('1024') else 'rats'}_run_statistics.xlsx")
    return score("catwalk", footprints.analyze(data(f"footprints/catwalk/{run}.xlsx")), statistics, run)


def marked_limb(name: str, step: int = 1, **settings: Any) -> Scores:
    """With a `step`, only every so many frames are fitted and scored."""
    result = limb.analyze(data(f"limb/{name}/video.avi"), frame_step=step, **settings)
    with tempfile.TemporaryDirectory() as folder:
        pd.read_csv(data(f"limb/{name}/joints.csv"))[::step].to_csv(Path(folder) / "joints.csv", index=False)
        return score("limb", result, folder)


def treadmill() -> Scores:
    trials = sorted(data("limb/treadmill").glob("*[0-9].csv"))
    table = pd.DataFrame(
        score("steps", limb.analyze(path, fps=250), path.with_suffix(".events.csv")) for path in trials
    )
    return table.mean().to_dict() | {"worst_trial": table.min(axis=None)}


def beam() -> Scores:
    gaps = []
    for animal, cycles in pd.read_csv(data("limb/beam/cycles.csv")).groupby("mouse"):
        ends = ["lift_off_frame", "end_of_stance_frame"]
        found = limb.analyze(data(f"limb/beam/mouse{animal}.csv"), fps=100).steps[ends].to_numpy()
        gaps += [np.abs(found - cycle).max(axis=1).min() for cycle in cycles[ends].to_numpy()]
    return {"cycles": len(gaps), "worst_end_frames": max(gaps)}


def other_limbs() -> Scores:
    steps = limb.analyze(data("limb/treadmill_noisy.csv"), fps=120).steps
    iou = limb.analyze(data("limb/real_marks.pgm")).joints["iou"][0]
    return {"noisy_steps": len(steps), "noisy_doubtful": steps["doubtful"].count(), "real_marks_iou": iou}


def repairs() -> Scores:
    """Measure which percentage of the points the repair changes in clean tracks."""
    labs = data("").parent / "labs" / "footprints"
    paw_files = {"wheel_tracks/tracks.csv": 250, "mirror_corridor_dlc/tracks.h5": 400, "locomouse_3d/tracks.csv": 400}
    paws = [footprints.analyze(labs / name, fps=fps) for name, fps in paw_files.items()]
    limbs = [limb.analyze(path, fps=250) for path in sorted(data("limb/treadmill").glob("*[0-9].csv"))]
    scores = {}
    for name, results, keypoint_count in (("paws", paws, 4), ("limbs", limbs, 6)):
        moved = sum((result.repairs["raw_x"].notna()).sum() for result in results)
        scores[name] = 100 * moved / sum(keypoint_count * result.frame_count for result in results)
    return scores


def culture(name: str, **settings: Any) -> Scores:
    return score("culture", network.analyze(data(f"network/{name}/image.tif"), **settings), data(f"network/{name}"))


def holographic(name: str, **settings: Any) -> Scores:
    result = network.analyze(data(f"network/holographic/images/{name}.tif"), **settings)
    found = score("mask", result, data(f"network/holographic/masks/{name}.tif"))
    return found | score("somata", result, data(f"network/holographic/somata/{name}.png"))


def masks(kind: str, step: int = 1, **settings: Any) -> Scores:
    images, truths = (sorted(data(f"network/{kind}/{part}").iterdir())[::step] for part in ("images", "masks"))
    scores = [
        score("mask", network.analyze(image, **settings), truth) for image, truth in zip(images, truths, strict=True)
    ]
    return pd.DataFrame(scores).mean().to_dict()


def other_networks() -> Scores:
    tree = network.analyze(data("network/tree/TreeV.tif"), from_mask=True)
    return {
        "mea_pads": len(network.analyze(data("network/mea.png")).electrodes),
        "tree_edges": tree.graph.number_of_edges(),
    }


def tree() -> Scores:
    """Measure the drawn tree as one cell, whose soma is its root, against its SWC."""
    swc = np.loadtxt(data("network/tree/TreeV.swc"))
    places, parents = swc[:, 2] + 1j * swc[:, 3], swc[:, 6].astype(int) - 1
    # Its branches are straight, but the SWC lists their pixels, whose stairs are 4 % longer. So each is taken whole.
    is_node, steps, reach = np.bincount(parents[1:], minlength=len(swc)) != 1, np.zeros(len(swc)), np.zeros(len(swc))
    last_node = np.zeros(len(swc), int)
    for point, parent in enumerate(parents[1:], 1):
        last_node[point] = start = parent if is_node[parent] else last_node[parent]
        steps[point] = abs(places[point] - places[start]) * is_node[point]
        reach[point] = reach[start] + steps[point]
    mask = load_image(data("network/tree/TreeV.tif"))[0]
    soma = np.zeros(mask.shape, np.uint8)
    soma[round(places[0].imag), round(places[0].real)] = 1
    with tempfile.TemporaryDirectory() as folder:
        save_tiff(Path(folder) / "soma.tif", soma)
        cell = network.analyze(mask, from_mask=True, cells=Path(folder) / "soma.tif").cells.iloc[0]
    errors = {
        "length_error": cell["neurite_length"] / steps.sum(),
        "longest_path_error": cell["longest_path"] / reach.max(),
    }
    return cell[["primary_neurites", "branch_points", "tips"]].to_dict() | {
        name: abs(ratio - 1) for name, ratio in errors.items()
    }


def verdicts() -> Scores:
    """Count the doubted ones among the recordings that meet their targets."""
    sound = [
        (footprints, ("rendered_?/video.avi", "walkway_rat.avi", "open_field_mouse.mp4", "catwalk/*_Run0*"), {}),
        (limb, ("rendered_?/video.avi", "real_marks.pgm"), {}),
        (limb, ("treadmill/*[0-9].csv",), {"fps": 250}),
        (limb, ("beam/mouse??.csv",), {"fps": 100}),
        (limb, ("treadmill_noisy.csv",), {"fps": 120}),
        (network, ("rendered_?/image.tif", "mea.png", "holographic/images/*", "fluorescence/images/*"), {}),
        (network, ("tree/TreeV.tif",), {"from_mask": True}),
    ]
    found = {
        path.relative_to(data("")).as_posix(): module.analyze(path, **settings).quality.verdict
        for module, patterns, settings in sound
        for pattern in patterns
        for path in sorted(data(module.Settings.pipeline).glob(pattern))
    }
    return {"recordings": len(found), "doubted": [name for name, verdict in found.items() if verdict != "good"]}


_RENDERED, _BOTH = ("rendered_1", "rendered_2"), ({}, {"preset": "paper"})
_PAPER_VARIANTS = (
    {"background_method": "minimum"},
    {"background_method": "rpca"},
    {"body_method": "kmeans"},
    {"print_method": "kmeans"},
    {"heading_method": "tail_neighbourhood"},
)
CASES: dict[str, list[tuple[Any, tuple, dict]]] = {
    "footprints": [
        *((open_field, (name,), settings) for name in _RENDERED for settings in _BOTH),
        *((open_field, ("rendered_1",), {"preset": "paper"} | variant) for variant in _PAPER_VARIANTS),
        *((walkway, (view,), settings) for view in ("as filmed", "rotated", "mirrored") for settings in _BOTH),
        *((mouse, (), settings) for settings in _BOTH),
        *((catwalk, (run,), {}) for run in ("1024_Run003", "1024_Run004", "5549_Run001", "5549_Run011")),
    ],
    "limb": [
        *((marked_limb, (name,), {}) for name in _RENDERED),
        *((marked_limb, (name, PAPER_FRAMES), {"preset": "paper"}) for name in _RENDERED),
        *((case, (), {}) for case in (treadmill, beam, other_limbs)),
    ],
    "network": [
        *((culture, (name,), settings) for name in _RENDERED for settings in _BOTH),
        *((holographic, (name,), settings) for name in "25" for settings in _BOTH),
        *((masks, arguments, settings) for arguments in (("fluorescence",), ("neurons", 8)) for settings in _BOTH),
        (other_networks, (), {}),
        (tree, (), {}),
    ],
    "repairs": [(repairs, (), {})],
    "verdicts": [(verdicts, (), {})],
}

if __name__ == "__main__":
    for pipeline in sys.argv[1:] or CASES:
        for case, arguments, settings in CASES[pipeline]:
            figures = (
                f"{k}={v if isinstance(v, list) else format(v, '.3g')}" for k, v in case(*arguments, **settings).items()
            )
            print(case.__name__, *arguments, *(settings.values() or ["default"]), "|", *figures, flush=True)
