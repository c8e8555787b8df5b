"""Random windows of a lesson's pictures, from which the coarse look and the close one learn."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_rodent_vision.learning.card import PointsCard
from napari_rodent_vision.learning.points import symmetry
from napari_rodent_vision.learning.points.lighting import relit
from napari_rodent_vision.learning.points.windows import Window, middle_of, shrunk, size_of

_TILT = np.radians(18)  # the most that a window is turned on a rig with one axis, as a head or a limb is
_STRETCH = 0.18  # logarithm of the most that it is resized, for smaller and larger animals
_ANY_WAY = 0.35  # share of the windows of an arena that do not follow the animal, from which its heading is learnt

_SHIFT = 0.1  # share of the close window by which the coarse look may miss the animal's middle
_ELSEWHERE = 0.08  # share of the close windows that lie anywhere, to teach that a part can be absent
_UNMARKED_WEIGHT = 0.3  # an unmarked part is mostly hidden, but may only have been skipped

_COVERED = 0.2  # share of the close windows in which a part is covered by a disc
_COVER_DIAMETERS = (0.1, 0.22)  # in window sides
_COVER_SHIFT = 0.4  # the most that the disc lies off its part along x and y, in its radii
_COVER_CORE = 0.8  # share of its radius within which it hides a part
_STILL_THERE = 0.3  # the chance taught for a covered part, which keeps its likeliest place but not its confidence

_COARSE_WINDOW = (80, 64)  # px that the coarse look is trained on
_COARSE_ON_ANIMAL = 0.6  # share of the coarse windows that are aimed at the animal
_COARSE_SHIFT = 0.4  # share of the window by which the animal may lie off their centre


@dataclass(frozen=True)
class ZoomedExample:
    """A lesson's `picture` at the zoom of one look, with its parts as x + iy."""

    picture: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, picture: np.ndarray, points: np.ndarray, zoom: float) -> "ZoomedExample":
        """Resize a picture with its points."""
        small, exact_zoom = shrunk(picture, zoom)
        return cls(small, exact_zoom.into(points))

    @property
    def shows_animal(self) -> bool:
        """Whether any part is marked."""
        return bool(np.isfinite(self.points).any())

    def anywhere(self, random: np.random.Generator) -> complex:
        """Return a random place in the picture."""
        x, y = random.uniform(0, size_of(self.picture))
        return complex(x, y)


@dataclass(frozen=True)
class Sample:
    """The standardised `pixels` of a window, and what each of a network's heat maps should show for it.

    Per map, there is a point as x + iy, the chance that it is seen (`visibility`), and how much that counts.
    """

    pixels: np.ndarray
    points: np.ndarray
    visibility: np.ndarray
    weights: np.ndarray


def close_sample(examples: list[ZoomedExample], lesson: PointsCard, random: np.random.Generator) -> Sample:
    """Draw a window in which to find each part."""
    example = examples[random.integers(len(examples))]
    is_on_animal = example.shows_animal and random.random() > _ELSEWHERE
    centre = middle_of(example.points) if is_on_animal else example.anywhere(random)
    heading = _heading_to_follow(example.points, lesson, random)
    window = _random_window(centre, lesson.window, heading, lesson, random)
    if is_on_animal:  # the middle of the parts' box moves as they turn
        middle = middle_of(window.into(example.points)) + _random_shift(_SHIFT, lesson.window, random)
        window = replace(window, centre=complex(window.out_of(np.array(middle))))

    pixels = window.of(example.picture)
    points = window.into(example.points)
    is_marked = np.isfinite(example.points)
    visibility = is_marked.astype(float)
    weights = np.ones(len(points))
    if is_on_animal:
        weights[~is_marked] = _UNMARKED_WEIGHT
        if random.random() < _COVERED:
            is_hidden = _cover_a_part(pixels, points, random)
            visibility[is_hidden] = _STILL_THERE
    order = symmetry.part_order(window.flip, lesson.mirror)
    return Sample(relit(pixels, random), points[order], visibility[order], weights[order])


def coarse_sample(examples: list[ZoomedExample], lesson: PointsCard, random: np.random.Generator) -> Sample:
    """Draw a window in which to find the animal's middle."""
    example = examples[random.integers(len(examples))]
    centre = example.anywhere(random)
    if example.shows_animal and random.random() < _COARSE_ON_ANIMAL:
        centre = middle_of(example.points) + _random_shift(_COARSE_SHIFT, _COARSE_WINDOW, random)
    heading = None if lesson.turns_freely else 1
    window = _random_window(centre, _COARSE_WINDOW, heading, lesson, random)

    middle = complex(np.nan, np.nan)
    if example.shows_animal:
        middle = middle_of(window.into(example.points))
    return Sample(
        pixels=relit(window.of(example.picture), random),
        points=np.array([middle]),
        visibility=np.array([float(example.shows_animal)]),
        weights=np.ones(1),
    )


def _heading_to_follow(points: np.ndarray, lesson: PointsCard, random: np.random.Generator) -> complex | None:
    """Return the heading that a close window follows, or None if it may lie any way."""
    if not lesson.turns_freely:
        return 1
    if np.isfinite(points).sum() < 2 or random.random() < _ANY_WAY:
        return None
    return complex(symmetry.heading_of(points, np.ones(len(points)), lesson.along))


def _random_window(
    centre: complex, size: tuple[int, int], heading: complex | None, lesson: PointsCard, random: np.random.Generator
) -> Window:
    """Return a window that is flipped, turned and resized at random.

    The window follows the animal's `heading`, give or take a tilt. Without one, it may lie any way.
    """
    flip = lesson.flips[random.integers(len(lesson.flips))]
    share_of_turn = random.uniform(-1, 1)
    most_turn = np.pi if heading is None else _TILT * random.random() ** 0.5
    angle = share_of_turn * most_turn
    stretch = random.uniform(-_STRETCH, _STRETCH)
    window = Window(centre, size, np.exp(stretch + 1j * angle), flip)
    if lesson.turns_freely and heading:
        return window.following(heading)
    return window


def _random_shift(share: float, size: tuple[int, int], random: np.random.Generator) -> complex:
    """Return an x + iy of up to a share of a window's width and height, either way."""
    x, y = random.uniform(-share, share, 2) * size
    return complex(x, y)


def _cover_a_part(pixels: np.ndarray, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Paint a disc, in one of the window's own colours, over a random part. Returns which parts it hides."""
    width, height = size_of(pixels)
    radius = random.uniform(*_COVER_DIAMETERS) * np.sqrt(width * height) / 2
    part = random.choice(points[np.isfinite(points)])
    x, y = random.uniform(-1, 1, 2)
    centre = part + _COVER_SHIFT * radius * complex(x, y)
    colour = pixels[random.integers(height), random.integers(width)].tolist()
    centre_pixel = (round(centre.real), round(centre.imag))
    cv2.circle(pixels, centre_pixel, round(radius), colour, cv2.FILLED, cv2.LINE_AA)
    return np.abs(points - centre) < _COVER_CORE * radius
