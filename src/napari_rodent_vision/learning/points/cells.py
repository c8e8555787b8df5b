"""Learning cells from a click on each. A picture has many, and they may be of several kinds."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np
import pandas as pd
import torch
from scipy import ndimage
from scipy.special import expit, softmax
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.core.scores import f1, matched
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.learning.augment import View, known_boxes, resized, standardised
from napari_rodent_vision.learning.card import MODEL_FORMAT, Card, PointsCard
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Encoder
from napari_rodent_vision.learning.points import looks
from napari_rodent_vision.learning.points.heatmaps import STRIDE, HeatMaps, centres_of_mass, on_map, spots
from napari_rodent_vision.learning.points.windows import unzoomed
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.learning.task import PatchTask, Scored, preview
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.progress import Progress, silent

CELL = 18.0  # px: pictures are resized until a usual cell is this wide
_SPOT, _REACH = 1.2, 2  # places of the map: the SD of a taught spot, about a click's error; the radius that holds it
_PRIOR = -7.0  # log odds per place, of a dish with a cell per 70 x 70 px
_THRESHOLD = 0.2  # of a peak's mass: a sure cell has 0.9, and one unlike any in a small lesson far less
_AMPLE = 150  # clicks on which the encoder learns at its full pace; on a few it would only unlearn what it knew
_RADII = 2 * 1.15 ** np.arange(26)  # px at which a cell's rim is looked for: cells of 4 to 130 px
_AROUND = np.exp(2j * np.pi * np.arange(24) / 24)
_VIEWS = [(1, 1), (-1, 1), (1, -1), (-1, -1)]  # mirror images, whose maps are averaged


def _clicks(example: Example) -> np.ndarray:
    return example.boxes[["x", "y"]].to_numpy(float) @ [1, 1j]


def cell_diameter(examples: list[Example], channel: str) -> float:
    """Return how far about a click the picture differs from the dish, to where that has fallen by half."""
    profiles, usual = [], []
    for example in (own for own in examples if len(own.boxes)):
        smooth = morph.blurred(take_channel(example.image, channel), 1)
        unlike_dish = np.abs(smooth - np.median(smooth))
        rings = _clicks(example)[:, np.newaxis, np.newaxis] + np.outer(_RADII, _AROUND)
        profiles.append(ndimage.map_coordinates(unlike_dish, [rings.imag, rings.real], order=1, mode="nearest"))
        usual.append(unlike_dish.mean())
    profile = np.vstack(profiles).mean(axis=(0, 2))
    top = int(profile.argmax())
    half = (profile[top] + max(np.mean(usual), profile[top:].min())) / 2
    return float(2 * _RADII[top + np.argmax(profile[top:] <= half)])


def find_points(
    network: nn.Module, plane: np.ndarray, threshold: float, thorough: bool = True, progress: Progress = silent
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's x + iy in a standardised plane, the index of its kind, and its score, best first."""
    rows, columns = (-(-extent // STRIDE) for extent in plane.shape)
    even = np.pad(plane, [(0, extent % STRIDE) for extent in plane.shape], "edge")
    logits = [
        run_tiled(network, even[np.newaxis, ::down, ::across], progress)[0][:, :rows, :columns][:, ::down, ::across]
        for down, across in (_VIEWS if thorough else _VIEWS[:1])
    ]
    density = np.mean([expit(own[0]) for own in logits], axis=0)
    smooth = morph.blurred(density, 0.7 * _SPOT)
    x, y = morph.pixels((smooth >= morph.dilated(smooth, _REACH)) & (smooth > threshold / (2 * _REACH + 1) ** 2)).T
    places, scores = centres_of_mass(density[np.newaxis], y, x, _REACH)
    kinds = np.sum([softmax(own[1:, y, x], axis=0) for own in logits], axis=0).argmax(axis=0)
    kept = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores >= threshold)]
    return places[kept], kinds[kept], scores[kept].clip(0, 0.999)


class Cells(PatchTask):
    """Its first map is the density of cells, and the others vote for the kind of a cell at each place."""

    patch, rate, encoder_pace, chance = 96, 2e-3, 0.7, 1.0
    weak: ClassVar = {"cell_f1": 0.6}

    def __init__(
        self, card: Card, training: list[Example], validation: list[Example], weights: Path | bool, device: torch.device
    ) -> None:
        assert card.points is not None
        self.classes = tuple(card.points.names)
        super().__init__(card, training, validation, weights, device)
        clicks = sum(len(known_boxes(view)) for view in self.patches.views)
        self.encoder_pace *= min(1, clicks / _AMPLE)
        seen = [looks.describe(view.plane, known_boxes(view)[:, :2] @ [1, 1j]) for view in self.patches.views]
        card.points.looks = looks.usual_range(np.vstack(seen))
        textures = [looks.texture(view.plane) for view in self.patches.views]
        card.points.texture = np.percentile(textures, [0, 100], axis=0).round(3).tolist()

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        card.format_version, card.threshold = MODEL_FORMAT, _THRESHOLD
        card.size = round(cell_diameter(examples, card.channel), 1)
        card.zoom = zoom or round(float(np.clip(CELL / card.size, 0.05, 3)), 3)
        card.points = PointsCard(names=sorted({kind for example in examples for kind in example.boxes["kind"]}))
        cls.replan(card, examples)

    @classmethod
    def replan(cls, card: Card, examples: list[Example]) -> None:
        assert card.points is not None
        if new := {kind for example in examples for kind in example.boxes["kind"]} - set(card.points.names):
            raise InputError(f"the model's kinds, {', '.join(card.points.names)}", ", ".join(new), "Start afresh.")

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        assert card.points is not None
        return HeatMaps(Encoder(card.encoder, 16, weights), 1 + len(card.points.names), _PRIOR)

    @staticmethod
    def is_whole(card: Card) -> bool:
        return card.points is not None and card.size is not None

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        logits = network(self.stacked([patch.plane for patch in patches]))[0].float()
        shape = logits.shape[2:]
        wanted = np.zeros((len(patches), len(self.classes), *shape), np.float32)
        for own, patch in zip(wanted, patches, strict=True):
            places = patch.boxes[:, :2] @ [1, 1j]
            near = np.abs(on_map(places) - complex(*shape) / 2) < shape[0]
            np.add.at(own, patch.boxes[near, 4].astype(int), spots(places[near], shape, _SPOT) / (2 * np.pi * _SPOT**2))
        known = self.stacked([cv2.resize(patch.known, shape, interpolation=cv2.INTER_AREA) > 0.5 for patch in patches])
        by_kind = torch.from_numpy(wanted).to(self.device) * known
        density = by_kind.sum(1, keepdim=True).clamp(max=1)
        placing = F.binary_cross_entropy_with_logits(logits[:, :1], density, known, reduction="sum")
        naming = -(by_kind * logits[:, 1:].log_softmax(1)).sum()
        return (placing + naming) / density.sum().clamp(min=len(patches))

    def score(self, network: nn.Module) -> Scored:
        hits, found_count, true_count, gaps, shown = 0, 0, 0, list[float](), None
        for view in self.held_out:
            places, kinds, _ = find_points(network, view.plane, self.card.threshold, thorough=False)
            counted, true = morph.at(view.known, places) > 0.5, known_boxes(view)
            distances = np.abs(places[counted, np.newaxis] - true[:, :2] @ [1, 1j])
            pairs = matched(np.where(kinds[counted, np.newaxis] == true[:, 4], distances, np.inf), CELL / 2)
            hits, found_count, true_count = hits + len(pairs), found_count + counted.sum(), true_count + len(true)
            gaps += [distances[pair] / self.card.zoom for pair in map(tuple, pairs)]
            if shown is None:
                marked = np.zeros(view.plane.shape, np.uint8)
                for place in places:
                    cv2.circle(marked, (round(place.real), round(place.imag)), round(CELL / 2), 1)
                shown = preview(view.plane, marked > 0)
        assert shown is not None
        return {"cell_f1": f1(hits, found_count, true_count)} | (
            {"error_px": float(np.mean(gaps))} if gaps else {}
        ), shown


@dataclass(frozen=True)
class FoundCells:
    """A `table` of `x, y, kind, score`, best first; their usual `diameter` in pixels; see `looks.strangeness`."""

    table: pd.DataFrame
    diameter: float
    strangeness: float


class CellFinder:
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
        """Return the cells of a picture, which may be a copy that is `resized_by` some factor."""
        card, plane = self.card, take_channel(image, self.card.channel)
        assert card.points is not None and card.size is not None
        seen = standardised(resized(plane, zoom := card.zoom_for(um_per_px) / resized_by))
        points, kinds, scores = find_points(self._network, seen, threshold or card.threshold, thorough, progress)
        places = unzoomed(points, complex(*np.divide(seen.shape, plane.shape)[::-1]))
        table = pd.DataFrame({"x": places.real.clip(0, plane.shape[1] - 1), "y": places.imag.clip(0, len(plane) - 1)})
        unlike_cells = looks.strangeness(looks.describe(seen, points), card.points.looks)
        return FoundCells(
            table.assign(kind=np.array(card.points.names)[kinds], score=scores),
            round(card.size * card.zoom / zoom, 1),
            round(max(unlike_cells, looks.texture_strangeness(seen, card.points.texture)), 3),
        )
