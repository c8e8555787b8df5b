"""Learning cells from a click on each. A picture has many, and they may be of several kinds."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.data.scores import f1, matched
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.sampling import interpolated_at, values_at
from napari_rodent_vision.learning.card import MODEL_FORMAT, Card, PointsCard
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.folds import Fold
from napari_rodent_vision.learning.layers import Encoder
from napari_rodent_vision.learning.patch_task import PatchTask, planned_zoom, preview
from napari_rodent_vision.learning.planes import KIND, LabelledPlane, centres_of, resized, standardised
from napari_rodent_vision.learning.points import looks
from napari_rodent_vision.learning.points.density import Peaks, density_by_kind, find_peaks
from napari_rodent_vision.learning.points.heatmaps import HeatMaps
from napari_rodent_vision.learning.points.windows import Zoom
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.learning.task import Validation
from napari_rodent_vision.progress import Progress

_CELL_DIAMETER = 18.0  # px: pictures are resized until a usual cell is this wide
_CELL_RADIUS = _CELL_DIAMETER / 2  # px within which a peak counts as the clicked cell
_LEAST_ZOOM = 0.05
_MOST_ZOOM = 3
_PRIOR = -7.0  # log odds per place, of a dish with a cell per 70 x 70 px
_THRESHOLD = 0.2  # of a peak's mass: a sure cell has 0.9, and one unlike any in a small lesson far less
_AMPLE_CLICKS = 150  # on which the encoder learns at its full pace; on a few it would only unlearn what it knew
_RIM_RADII = 2 * 1.15 ** np.arange(26)  # px at which a cell's rim is looked for: cells of 4 to 130 px
_RIM_SAMPLES = 24  # on each of those rings


class Cells(PatchTask):
    """Trains a network whose first map is the density of cells, while the others vote for the kind of a cell."""

    patch_size = 96
    learning_rate = 2e-3
    encoder_pace = 0.7
    score_noise = 1.0
    weak_scores: ClassVar = {"cell_f1": 0.6}

    def __init__(self, card: Card, fold: Fold[Example], encoder_weights: Path | bool, device: torch.device) -> None:
        self.classes = tuple(card.lesson.names)
        super().__init__(card, fold, encoder_weights, device)
        click_count = sum(len(picture.known_boxes()) for picture in self.patches.pictures)
        self.encoder_pace *= min(1, click_count / _AMPLE_CLICKS)
        _record_looks(card.lesson, self.patches.pictures)

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        """Take the kinds of cell from the clicks, and the zoom from the size of the cells under them."""
        card.format_version = MODEL_FORMAT
        card.threshold = _THRESHOLD
        card.size = round(_usual_diameter(examples, card.channel), 1)
        card.zoom = zoom or planned_zoom(card.size, _CELL_DIAMETER, _LEAST_ZOOM, _MOST_ZOOM)
        card.points = PointsCard(names=sorted(_kinds_in(examples)))

    @classmethod
    def replan(cls, card: Card, examples: list[Example]) -> None:
        """Refuse kinds of cell that the model has no map for."""
        known = card.lesson.names
        new = _kinds_in(examples) - set(known)
        if new:
            raise InputError(f"the model's kinds, {', '.join(known)}", ", ".join(new), "Start afresh.")

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return a network with a map for the density, and one for each kind."""
        encoder = Encoder(card.encoder, deepest=16, weights=encoder_weights)
        return HeatMaps(encoder, 1 + len(card.lesson.names), _PRIOR)

    @staticmethod
    def is_whole(card: Card) -> bool:
        """Tell whether the card has the kinds of cell and their size."""
        return card.points is not None and card.size is not None

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Return the cross-entropy per cell of where the cells are, plus that of their kinds."""
        (logits,) = network(self.stacked([patch.plane for patch in patches]))
        logits = logits.float()
        shape = logits.shape[2:]
        known_shares = [cv2.resize(patch.known, shape, interpolation=cv2.INTER_AREA) for patch in patches]
        known = self.stacked([share > 0.5 for share in known_shares])

        densities = [density_by_kind(patch.boxes, len(self.classes), shape) for patch in patches]
        by_kind = torch.from_numpy(np.stack(densities)).to(self.device) * known
        density = by_kind.sum(dim=1, keepdim=True).clamp(max=1)
        placing = F.binary_cross_entropy_with_logits(logits[:, :1], density, weight=known, reduction="sum")
        naming = -(by_kind * logits[:, 1:].log_softmax(dim=1)).sum()
        cell_count = density.sum().clamp(min=len(patches))
        return (placing + naming) / cell_count

    def validate(self, network: nn.Module) -> Validation:
        """Score the F1 of the cells that are found with the right kind, and their distance from the clicks."""
        all_peaks = [find_peaks(network, each.plane, self.card.threshold, thorough=False) for each in self.held_out]
        found_count = 0
        true_count = 0
        errors = []
        for peaks, picture in zip(all_peaks, self.held_out, strict=True):
            is_known = values_at(picture.known, peaks.points) > 0.5
            clicks = picture.known_boxes()
            found_count += is_known.sum()
            true_count += len(clicks)
            distances = _distances_of_hits(peaks.points[is_known], peaks.kinds[is_known], clicks)
            errors += [distance / self.card.zoom for distance in distances]
        scores = {"cell_f1": f1(len(errors), found_count, true_count)}
        if errors:
            scores["error_px"] = float(np.mean(errors))
        return Validation(scores, _preview(self.held_out[0].plane, all_peaks[0]))


def _kinds_in(examples: list[Example]) -> set[str]:
    kinds: set[str] = set()
    for example in examples:
        kinds.update(example.boxes["kind"])
    return kinds


def _usual_diameter(examples: list[Example], channel: str) -> float:
    """Return how far about a click the picture differs from the dish, to where that has fallen by half."""
    on_rings = []
    everywhere = []
    for example in examples:
        if not len(example.boxes):
            continue
        smooth = morph.blurred(take_channel(example.image, channel), 1)
        contrast = np.abs(smooth - np.median(smooth))
        clicks = example.boxes[["x", "y"]].to_numpy(float) @ [1, 1j]
        on_rings.append(interpolated_at(contrast, looks.rings_about(clicks, _RIM_RADII, _RIM_SAMPLES)))
        everywhere.append(contrast.mean())
    by_radius = np.vstack(on_rings).mean(axis=(0, 2))
    top = int(by_radius.argmax())
    outwards = by_radius[top:]
    floor = max(np.mean(everywhere), outwards.min())
    halfway = (by_radius[top] + floor) / 2
    rim = top + np.argmax(outwards <= halfway)
    return float(2 * _RIM_RADII[rim])


def _record_looks(lesson: PointsCard, pictures: list[LabelledPlane]) -> None:
    """Record the usual look of the clicked cells, and the lowest and the highest texture of their pictures."""
    cell_looks = [looks.describe(picture.plane, centres_of(picture.known_boxes())) for picture in pictures]
    lesson.looks = looks.usual_range(np.vstack(cell_looks))
    textures = [looks.texture(picture.plane) for picture in pictures]
    lesson.texture = np.percentile(textures, [0, 100], axis=0).round(3).tolist()


def _distances_of_hits(points: np.ndarray, kinds: np.ndarray, clicks: np.ndarray) -> list[float]:
    """Pair found cells with the boxes of clicks of their kind, one to one, and return the distance of each pair."""
    distances = np.abs(points[:, np.newaxis] - centres_of(clicks))
    is_same_kind = kinds[:, np.newaxis] == clicks[:, KIND]
    pairs = matched(np.where(is_same_kind, distances, np.inf), _CELL_RADIUS)
    return [distances[found, clicked] for found, clicked in pairs]


def _preview(plane: np.ndarray, peaks: Peaks) -> np.ndarray:
    """Return a plane with a ring about each cell."""
    rings = np.zeros(plane.shape, np.uint8)
    for point in peaks.points:
        pixel = (round(point.real), round(point.imag))
        cv2.circle(rings, pixel, round(_CELL_RADIUS), color=1)
    return preview(plane, rings > 0)


@dataclass(frozen=True)
class FoundCells:
    """A `table` of `x, y, kind, score`, best first, and the cells' usual `diameter` in pixels.

    `strangeness`, from 0 to 1, is how unlike those of the lesson the cells or their picture look.
    """

    table: pd.DataFrame
    diameter: float
    strangeness: float


class CellFinder:
    """Finds cells with the taught model in a file."""

    def __init__(self, path: Path) -> None:
        self._network, self.card = load_model(path, Cells, best_device())

    def find(
        self,
        image: np.ndarray,
        um_per_px: float | None,
        progress: Progress,
        threshold: float | None = None,
        resized_by: float = 1.0,
        thorough: bool = True,
    ) -> FoundCells:
        """Return the cells of a picture, which may be a copy that is `resized_by` some factor.

        Without a `threshold` on the score, the model's own is used. A `thorough` search takes four times as long.
        """
        card = self.card
        assert card.size is not None
        plane = take_channel(image, card.channel)
        zoom = card.zoom_for(um_per_px) / resized_by
        seen = standardised(resized(plane, zoom))
        peaks = find_peaks(self._network, seen, threshold or card.threshold, thorough, progress)

        points = Zoom.between(plane, seen).out_of(peaks.points)
        rows, columns = plane.shape
        x = points.real.clip(0, columns - 1)
        y = points.imag.clip(0, rows - 1)
        kinds = np.array(card.lesson.names)[peaks.kinds]
        table = pd.DataFrame({"x": x, "y": y, "kind": kinds, "score": peaks.scores})
        diameter = card.size * card.zoom / zoom
        return FoundCells(table, round(diameter, 1), self._strangeness(seen, peaks))

    def _strangeness(self, seen: np.ndarray, peaks: Peaks) -> float:
        """Return how unlike the taught ones the found cells look, or the picture does if that is stranger still."""
        lesson = self.card.lesson
        of_cells = looks.strangeness(looks.describe(seen, peaks.points), lesson.looks)
        of_picture = looks.texture_strangeness(seen, lesson.texture)
        return round(max(of_cells, of_picture), 3)
