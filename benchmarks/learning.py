"""Train each kind of model, and score it on pictures that it has not seen, beside the methods that need no training.

    RODENT_VISION_DATA=FOLDER python benchmarks/learning.py MODELS [segmenter] [detector] [inpainter] [wnet] [...]

A model that is already in the folder MODELS is scored without training it again.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from accuracy import Scores, culture, data, holographic, masks, score
from scipy import ndimage
from skimage.registration import optical_flow_ilk

from napari_rodent_vision import network
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.network.paper.examples import load_examples

Cases = Iterator[tuple[str, Callable[[], Scores]]]
RENDERED = ("rendered_1", "rendered_2")


def trained(name: str, kind: str, examples: list[Example], minutes: float) -> Path:
    path = Path(sys.argv[1]) / f"{name}.safetensors"
    if not path.exists():
        card = network.train(kind, examples, path, minutes=minutes)
        print(f"{name}: {minutes} min, {card['steps']} steps, validation {card['scores']}", flush=True)
    return path


def picture(name: str) -> np.ndarray:
    return load_image(data(f"network/{name}"))[0]


def segmenter() -> Cases:
    """Every fourth neuron is kept out of training and of validation."""
    examples = load_examples(data("network/neurons"), "segmenter")
    model = trained("segmenter", "segmenter", [own for index, own in enumerate(examples) if index % 4], 14)
    for method in (model, "ridge", "watershed", "builtin"):
        yield f"neurons {Path(method).stem}", lambda method=method: masks("neurons", 4, segmenter=method)


def _somata(field: str) -> Example:
    boxes = [
        ((x.start + x.stop - 1) / 2, (y.start + y.stop - 1) / 2, x.stop - x.start, y.stop - y.start, "neuron")
        for y, x in filter(None, ndimage.find_objects(picture(f"holographic/somata/{field}.png")))
    ]
    table = pd.DataFrame(boxes, columns=["x", "y", "width", "height", "kind"])
    return Example(field, picture(f"holographic/images/{field}.tif"), boxes=table)


def _rendered_cells(name: str) -> Example:
    return Example(name, picture(f"{name}/image.tif"), boxes=pd.read_csv(data(f"network/{name}/cells.csv")))


def detector() -> Cases:
    for field, other in ("25", "52"):
        model = trained(f"detector_{field}", "detector", [_somata(field)], 10)
        yield f"holographic {other}", lambda model=model, other=other: holographic(other, detector=model)
    model = trained("detector_rendered", "detector", [_rendered_cells(RENDERED[0])], 5)
    yield RENDERED[1], lambda: culture(RENDERED[1], detector=model)


def inpainter() -> Cases:
    """Neurites are not continued by direction here, so a hidden link is the inpainter's work."""
    model = trained("inpainter", "inpainter", [Example("1", picture(f"{RENDERED[0]}/image.tif"))], 14)
    for method in (model, "telea", "dish"):
        for bridge in (False, True):
            settings = {"inpainter": method, "bridge_gaps": bridge}
            yield f"{Path(method).stem} bridge={bridge}", lambda own=settings: culture(RENDERED[1], **own)


def wnet() -> Cases:
    model = trained("wnet", "wnet", [Example("1", picture(f"{RENDERED[0]}/image.tif"))], 3)
    bright = trained("wnet_holographic", "wnet", [Example("2", picture("holographic/images/2.tif"))], 3)
    for first, second in ((model, bright), ("watershed",) * 2, ("ridge",) * 2):
        yield f"{RENDERED[1]} {Path(first).stem}", lambda method=first: culture(RENDERED[1], segmenter=method)
        yield f"holographic 5 {Path(second).stem}", lambda method=second: holographic("5", segmenter=method)


def builtin() -> Cases:
    both = {"segmenter": "builtin", "detector": "builtin"}
    for name in RENDERED:
        yield name, lambda name=name: culture(name, **both)
    for name in "25":
        yield f"holographic {name}", lambda name=name: holographic(name, **both)
    yield "fluorescence", lambda: masks("fluorescence", **both)


def style() -> Cases:
    """The optical flow between the picture before and after, on its neurites and cells, shows what has moved."""
    source, truth = data(f"network/{RENDERED[1]}/image.tif"), data(f"network/{RENDERED[1]}")
    plain = network.analyze(source)

    def moved(reference: Path, **settings: Any) -> Scores:
        result = network.analyze(source, reference=reference, **settings)
        ranks = [np.argsort(np.argsort(own.filled, None)).reshape(own.filled.shape) for own in (plain, result)]
        shift = np.hypot(*optical_flow_ilk(*(own / own.max() for own in ranks)))[plain.mask & ~plain.occlusion]
        return {"mean_shift_px": shift.mean(), "p99_shift_px": np.percentile(shift, 99)} | score(
            "culture", result, truth
        )

    for matching in ("histogram", "style"):
        yield matching, partial(moved, data("network/mea.png"), matching=matching)


if __name__ == "__main__":
    for group in sys.argv[2:] or ("segmenter", "detector", "inpainter", "wnet", "builtin", "style"):
        for title, case in globals()[group]():
            start = time.perf_counter()
            figures = [f"{name}={value:.3g}" for name, value in case().items()]
            print(group, title, "|", *figures, f"seconds={time.perf_counter() - start:.1f}", flush=True)
