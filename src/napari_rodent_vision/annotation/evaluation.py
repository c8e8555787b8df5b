"""A result scored against annotations, or against the tables of a corrected result."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.annotation import culture, files
from napari_rodent_vision.annotation.files import Found, Subject
from napari_rodent_vision.annotation.planes import plane_file, plane_index
from napari_rodent_vision.annotation.presets import PRESETS, TILE
from napari_rodent_vision.core.result import EVALUATION, Result
from napari_rodent_vision.core.scores import Evaluation
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.footprints import evaluate as footprints
from napari_rodent_vision.footprints.result import Result as FootprintsResult
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.tables import read_table
from napari_rodent_vision.limb import evaluate as limb
from napari_rodent_vision.limb.parts import XY
from napari_rodent_vision.limb.result import Result as LimbResult
from napari_rodent_vision.network import evaluate as network
from napari_rodent_vision.network.parts import CELL_KINDS, NEURITE
from napari_rodent_vision.network.result import Result as NetworkResult
from napari_rodent_vision.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


EVALUATION_FORMAT = 1


@dataclass
class Comparison:
    """Each method's evaluation, the result's own first, and where the truth came from."""

    pipeline: str
    truth: Path
    methods: dict[str, Evaluation]
    origins: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def own(self) -> Evaluation:
        return next(iter(self.methods.values()))

    def table(self) -> pd.DataFrame:
        """Return a row per score and a column per method."""
        return pd.DataFrame({name: own.scores for name, own in self.methods.items()}).reindex(list(self.own.scores))

    def plot(self, figure: "Figure") -> None:
        {"footprints": footprints, "limb": limb, "network": network}[self.pipeline].plot(self.methods, figure)

    def record(self) -> dict[str, Any]:
        about = {"format_version": EVALUATION_FORMAT, "package_version": __version__, "pipeline": self.pipeline}
        others = {name: own.scores | own.details for name, own in list(self.methods.items())[1:]}
        more = {"truth": str(self.truth), "origins": self.origins, "warnings": self.warnings, "compared": others}
        text = json.dumps(about | self.own.scores | self.own.details | more, default=lambda value: value.tolist())
        return json.loads(text, parse_constant=lambda _: None)

    def save(self, folder: Path) -> None:
        from matplotlib.figure import Figure

        record, picture = (folder / name for name in EVALUATION)
        with writing(record), staged_file(record) as first, staged_file(picture) as second:
            first.write_text(json.dumps(self.record(), indent=1, ensure_ascii=False), encoding="utf-8")
            self.plot(figure := Figure(figsize=(7, 4), layout="constrained"))
            figure.savefig(second)


def subject_of(result: Result) -> Subject:
    file = result.source.path or Path(result.source.name)
    if isinstance(result, NetworkResult):
        return Subject(plane_file(file, plane_index(result)), result.image.shape[:2], None, "network")
    if isinstance(result, FootprintsResult):
        masks, task = result.body_masks, "footprints"
    else:
        assert isinstance(result, LimbResult)
        masks, task = result.marks, result.settings.fit.chain
    pictures = result.frames if masks is None else masks
    return Subject(file, None if pictures is None else pictures.shape[1:3], result.frame_count, task)


def compare(results: dict[str, Result], truth: Path, progress: Progress = silent) -> Comparison:
    """Score results of one input side by side."""
    first = next(iter(results.values()))
    name, subject = first.settings.pipeline, subject_of(first)
    for title, result in results.items():
        if result.settings.pipeline != name or (other := subject_of(result)).frames != subject.frames:
            raise InputError("results of one input", f"one of another in '{title}'", "Leave it out.")
        if not {"gait", "angles", "graph"} & set(result.done) or result.kind in ("catwalk", "footfalls", "graph"):
            raise InputError("the finished analysis of a recording", f"none in '{title}'", "Run all its stages.")
        if other.shape != subject.shape:
            raise InputError("results of one input", f"one of another size in '{title}'", "Leave it out.")
    progress("Reading the annotations", 0, 1)
    found = files.load_pages(truth, subject)
    if unfinished := sum(not page.done for page in found.pages if page.frame is not None):
        found.warnings.append(f"{unfinished} frame(s) are not marked as done, and were left out.")
        found.pages = [page for page in found.pages if page.done]
    take, score = {
        "footprints": (_footprints, footprints.evaluate),
        "limb": (_limb, limb.evaluate),
        "network": (_network, network.evaluate),
    }[name]
    known: Any = take(found, truth, subject)
    if known is None:
        remedy = f"Give a folder with files in one of these formats: {', '.join(files.FORMATS[name])}."
        raise InputError(f"finished annotations of '{subject.file.name}'", f"none in '{truth}'", remedy)
    methods = {title: score(result, known) for title, result in results.items()}  # type: ignore[operator]
    origins = [f.note for page in found.pages for f in page.figures if f.label == TILE]
    counts = (
        pd.Series(origins or [page.origin for page in found.pages], dtype=str).replace("", "not stated").value_counts()
    )
    if accepted := counts.get("accepted"):
        found.warnings.append(
            f"{accepted} annotation(s) are the automatic result, accepted as it was, which flatters it."
        )
    return Comparison(name, truth.resolve(), methods, counts.to_dict(), found.warnings)


def _table(truth: Path, name: str, numeric: list[str], text: tuple[str, ...] = ()) -> pd.DataFrame | None:
    path = truth / name if truth.is_dir() else truth
    return read_table(path, numeric, text) if path.name == name and path.is_file() else None


def _one_each(found: Found) -> list[Page]:
    pages: dict[int | None, Page] = {}
    for page in found.pages:
        if (first := pages.setdefault(page.frame, page)) is not page:
            found.warnings.append(f"Where several observers marked the same, those of '{first.author}' were used.")
    found.warnings = list(dict.fromkeys(found.warnings))
    return list(pages.values())


def _footprints(found: Found, truth: Path, subject: Subject) -> footprints.Truth | None:
    assert subject.shape is not None and subject.frames is not None
    labels, pages = SparseStack((subject.frames, *subject.shape)), _one_each(found)
    if not pages and (truth / "paw_masks.npz").is_file():
        labels = FootprintsResult.load(truth).paw_masks or labels
        if labels.shape != (subject.frames, *subject.shape):
            raise InputError("a result of the same video", f"one of another in '{truth}'", "Choose another folder.")
    elif not pages:
        return None
    for page in pages:
        labels.put(page.frame or 0, page.labels(PRESETS["footprints"].values, subject.shape))
    body = _table(truth, "body.csv", ["frame", "heading_deg", *footprints.BOX], ("whole",))
    paws = _table(truth, "paws.csv", ["frame", "x", "y", "area_px"], ("paw",))
    return footprints.truth_of(labels, [page.frame or 0 for page in pages], body, paws)


def _limb(found: Found, truth: Path, subject: Subject) -> limb.Truth | None:
    observers: dict[str, pd.DataFrame] = {}
    for author in dict.fromkeys(page.author for page in found.pages):
        rows = {}
        for page in (page for page in found.pages if page.author == author):
            points = {figure.label: figure.box()[:2] for figure in page.figures}
            rows[page.frame] = np.ravel([points.get(joint, (np.nan,) * 2) for joint in subject.preset.patterns])
        if len(table := pd.DataFrame.from_dict(rows, "index", columns=XY).dropna(how="all")):
            observers[author or "observer"] = table
    if (table := _table(truth, "joints.csv", ["frame", *XY])) is not None:
        observers = {"joints.csv": table.astype({"frame": int}).set_index("frame").dropna(how="all")}
    events = _table(truth, "events.csv", ["frame"], ("event",))
    return limb.Truth(observers, events) if observers or events is not None else None


def _network(found: Found, truth: Path, subject: Subject) -> network.Truth | None:
    assert subject.shape is not None
    known, shape = network.Truth(), subject.shape
    for page in _one_each(found):
        if any(figure.label == "neurite" for figure in page.figures):
            labels = culture.network_labels(page, shape)
            known.mask, known.painted = labels == NEURITE, labels > 0
        cells, region = [f for f in page.figures if f.label in CELL_KINDS], culture.boxed_region(page, shape)
        if cells and region.any():
            known.cells, known.boxed = culture.cell_boxes(page).assign(cell=range(1, len(cells) + 1)), region
            if all(figure.kind == "mask" and figure.label == "neuron" for figure in cells):
                known.somata = np.zeros(shape, np.int32)
                for number, figure in enumerate(cells, 1):
                    figure.paint(known.somata, number)
    if (table := _table(truth, "cells.csv", ["cell", "x", "y", "width", "height"], ("kind",))) is not None:
        known.cells, known.boxed = table, np.ones(shape, bool)
        known.links = _table(truth, "connectivity.csv", ["source", "target"], ("behind_electrode?", "inferred?"))
    if (truth / "occlusion.tif").is_file() and (hidden := load_image(truth / "occlusion.tif")[0] > 0).shape == shape:
        known.occlusion = hidden
    return None if known.mask is None and known.cells is None else known
