"""A second animal in a few raw frames: as large and as plain as the first, with paws of its own, and no mirror image.

A hand shows no paws, a dropping is too small, and a reflection in a wall is too faint.
"""

import cv2
import numpy as np

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.plate import Plate
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import enlarged_box, shrunk, shrunk_mask
from napari_rodent_vision.footprints.find.silhouette import SilhouetteFinder
from napari_rodent_vision.footprints.parts import BODY
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.sampling import pixels_of_mask

_OWN_MARGIN = 0.1  # body lengths around the first animal, within which its legs and its shadow lie
_SMALLEST_ANIMAL = 0.4  # share of the usual area, as of a younger animal or one that is half in view
_LARGEST_ANIMAL = 2.0  # times that area
_FAINTEST_ANIMAL = 0.6  # share of the first animal's contrast; glass reflects far less
_SMALLEST_PRINT = 0.02  # body lengths along the side of a square of its area
_FEWEST_SIGHTINGS = 2  # frames, since one may be a chance
_IN_STEP = 0.4  # share of the animal's own spread along a mirror by which its image strays; another animal's is 1.4
_OUTLINE_ERROR = 0.02  # body lengths by which it strays even if the animal stays in one place
_MIRROR_ERROR = 0.25  # body lengths by which the point between them strays across a mirror that shows the side


def frames_with_second_animal(
    stills: dict[int, np.ndarray], body_masks: SparseStack, scene: Scene, arena: np.ndarray
) -> list[int]:
    """Return the numbers of the `stills` that show an animal in the arena beside the one in `body_masks`."""
    search = _Search(scene, arena)
    pairs = {}
    for number, still in stills.items():
        pair = search.pair_in(still, body_masks.read(number))
        if pair is not None:
            pairs[number] = pair
    if len(pairs) < _FEWEST_SIGHTINGS:
        return []
    first, second = np.array(list(pairs.values())).T
    return [] if _is_mirror_image(first, second, search.length) else list(pairs)


class _Search:
    """Seeks a second animal as the first was sought, in what that leaves of the arena. All is in shrunken pixels."""

    def __init__(self, scene: Scene, arena: np.ndarray) -> None:
        self._scene = scene
        self._plate = Plate(scene)
        self._factor = self._plate.factor
        self._arena = shrunk_mask(arena, self._factor)
        self._finder = SilhouetteFinder.of(scene, self._factor)
        self.length = self._finder.length

    def pair_in(self, frame: np.ndarray, labels: np.ndarray) -> tuple[complex, complex] | None:
        """Return the places of the animal that has these `labels` and of a second one, if the frame shows both."""
        first = shrunk_mask(labels == BODY, self._factor)
        if not first.any():
            return None
        [gain] = self._scene.gains([frame], self._plate.image)
        small_plane = shrunk(self._scene.plane(frame), self._factor)
        contrast = self._scene.contrast(small_plane, self._plate.small * gain)
        elsewhere = self._arena & ~morph.dilated(first, _OWN_MARGIN * self.length)
        second = self._finder.find(contrast, elsewhere, last_body=np.zeros_like(first)).body
        if not _SMALLEST_ANIMAL < np.count_nonzero(second) / self._finder.area < _LARGEST_ANIMAL:
            return None
        if np.median(contrast[second]) < _FAINTEST_ANIMAL * np.median(contrast[first]):
            return None
        if not self._has_print(frame, gain, second):
            return None
        return _centre(first), _centre(second)

    def _has_print(self, frame: np.ndarray, gain: float, body: np.ndarray) -> bool:
        """Tell whether anything under a shrunken body is lit as a paw is."""
        box = bounding_box(body)
        glow = self._scene.glow(frame, self._plate.image, gain, enlarged_box(box, self._factor))
        under_body = cv2.resize(body[box].astype(np.uint8), glow.shape[::-1], interpolation=cv2.INTER_NEAREST)
        lit_area = np.count_nonzero(under_body[glow > self._scene.print_threshold])
        return bool(lit_area >= (_SMALLEST_PRINT * self._scene.body_length) ** 2)


def _centre(mask: np.ndarray) -> complex:
    return complex(*pixels_of_mask(mask).mean(axis=0))


def _is_mirror_image(first: np.ndarray, second: np.ndarray, length: float) -> bool:
    """Tell from the places of two bodies in some frames whether they keep abreast across a fixed line, or two."""
    apart = second - first
    across_mirror = np.exp(0.5j * np.angle(np.sum(apart**2)))
    travel = (first / across_mirror).imag
    lead = (apart / across_mirror).imag
    keeps_abreast = lead.std() < max(_IN_STEP * travel.std(), _OUTLINE_ERROR * length)
    mirror = ((first + second) / 2 / across_mirror).real
    is_beyond = (apart / across_mirror).real > 0
    mirror_stays = all(mirror[side].std() < _MIRROR_ERROR * length for side in (is_beyond, ~is_beyond) if side.any())
    return bool(keeps_abreast and mirror_stays)
