"""What a model for named parts takes from its lesson before it learns: its scales, its window and its symmetries."""

import numpy as np

from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.learning.card import MODEL_FORMAT, Card, PointsCard
from napari_rodent_vision.learning.points import symmetry
from napari_rodent_vision.learning.points.finder import CLOSE_STRIDE
from napari_rodent_vision.learning.points.lesson import MarkedPicture, poses_of
from napari_rodent_vision.learning.points.windows import NO_FLIP

_LARGE_POSE = 90  # percentile of the poses' sizes that the window is made for
_LEAST_EXTENT = 0.12  # share of the picture's side that is looked at about a single part, or about a tight group
_NARROWEST_FIELD = 0.5  # of the animal's extent, on a rig with one axis
_MARGIN = 0.2  # of the animal's extent on each side of its parts, for their surroundings and the coarse look's error
_WIDEST_FIELD = 1.1  # times the largest picture
_WINDOW_PIXELS = 128 * 128  # of the close look: what two cores can search in 40 frames a second
_WINDOW_SIDES = (4, 64)  # the least and the most, in the encoder's deepest strides
_MOST_ZOOM = 1.5  # more than this adds no detail

_COARSE_EXTENT = 22.0  # px that the animal usually spans in the coarse look
_LEAST_COARSE_EXTENT = 12.0  # px that it spans there at least
_COARSE_PIXELS = 14_000  # of a whole picture in the coarse look, if the animal stays large enough

_COLOURED = 2.0  # mean difference between the channels, in grey levels, above which colour is more than noise
_COLOUR_PICTURES = 4  # the most that are read to find that out
_COLOUR_STEP = 8  # px between the pixels that are compared


def plan_card(card: Card, examples: list[MarkedPicture], zoom: float | None) -> None:
    """Fill in a new card, with the scale at which the animal's parts and their surroundings just fill the window."""
    poses = poses_of(examples)
    picture_sizes = np.array([example.shape[::-1] for example in examples])
    picture_side = float(np.sqrt(np.median(picture_sizes.prod(axis=1))))
    extent = _animal_extent(poses, picture_side)
    field = np.minimum(_field_about_animal(poses, extent), _WIDEST_FIELD * picture_sizes.max(axis=0))
    filling_zoom = float(np.sqrt(_WINDOW_PIXELS / field.prod()))

    card.format_version = MODEL_FORMAT
    card.size = round(extent, 1)
    card.zoom = zoom or round(min(_MOST_ZOOM, filling_zoom), 4)
    card.points = PointsCard(
        names=list(examples[0].labels),
        in_colour=_is_in_colour(examples),
        window=_window_size(field * card.zoom),
        coarse_zoom=_coarse_zoom(extent, picture_side),
    )
    update_card(card, examples)


def _animal_extent(poses: np.ndarray, picture_side: float) -> float:
    """Return the distance in pixels between the two furthest parts of a large pose."""
    extents = np.nanmax(symmetry.part_distances(poses), axis=(1, 2))
    large = float(np.percentile(extents, _LARGE_POSE))
    return max(large, _LEAST_EXTENT * picture_side)


def _field_about_animal(poses: np.ndarray, extent: float) -> np.ndarray:
    """Return the width and height in pixels that hold a large pose with a margin. In an arena, it may lie any way."""
    widths = np.nanmax(poses.real, axis=1) - np.nanmin(poses.real, axis=1)
    heights = np.nanmax(poses.imag, axis=1) - np.nanmin(poses.imag, axis=1)
    box = np.percentile([widths, heights], _LARGE_POSE, axis=1)
    least = extent if symmetry.turns_freely(poses) else _NARROWEST_FIELD * extent
    return np.maximum(box, least) + 2 * _MARGIN * extent


def _window_size(wanted: np.ndarray) -> tuple[int, int]:
    """Return the nearest width and height that the encoder's deepest stride divides."""
    strides = np.round(wanted / CLOSE_STRIDE).clip(*_WINDOW_SIDES)
    width, height = (CLOSE_STRIDE * strides).astype(int).tolist()
    return width, height


def _coarse_zoom(extent: float, picture_side: float) -> float:
    """Return a zoom at which a whole picture is quick to search, and the animal still large enough to find."""
    for_animal = _COARSE_EXTENT / extent
    for_speed = np.sqrt(_COARSE_PIXELS) / picture_side
    least = _LEAST_COARSE_EXTENT / extent
    return round(max(min(for_animal, for_speed), least), 4)


def _is_in_colour(examples: list[MarkedPicture]) -> bool:
    """Tell from a few of the pictures whether they have colour."""
    step = 1 + len(examples) // _COLOUR_PICTURES
    for example in examples[::step]:
        some_pixels = to_rgb(example.read())[::_COLOUR_STEP, ::_COLOUR_STEP]
        if np.ptp(some_pixels, axis=2).mean() > _COLOURED:
            return True
    return False


def update_card(card: Card, examples: list[MarkedPicture]) -> None:
    """Record a lesson's pictures and symmetries on a card. A lesson with other parts than the model's is refused."""
    lesson = card.lesson
    names = examples[0].labels
    if list(names) != lesson.names:
        raise InputError(f"the model's parts, {', '.join(lesson.names)}", ", ".join(names), "Start afresh.")
    if lesson.pictures:
        card.validated_on += _further_validation(card, examples)
    lesson.pictures = sorted({example.name for example in examples}.union(lesson.pictures))
    picture_sizes = {example.shape[::-1] for example in examples}
    lesson.picture_size = picture_sizes.pop() if len(picture_sizes) == 1 else None
    _record_symmetries(lesson, poses_of(examples))


def _further_validation(card: Card, examples: list[MarkedPicture]) -> list[str]:
    """Of the pictures that are new to a model, name the same share to keep out as it has kept out of the old ones."""
    met = card.lesson.pictures
    new = [example.name for example in examples if example.name not in met and example.shows_animal]
    count = len(new) * len(card.validated_on) // len(met)
    return evenly_spread(new, count).tolist()


def _record_symmetries(lesson: PointsCard, poses: np.ndarray) -> None:
    lesson.mirror = symmetry.mirror_order(lesson.names, poses)
    lesson.turns_freely = symmetry.turns_freely(poses)
    if not lesson.turns_freely:
        lesson.flips = symmetry.plausible_flips(poses, lesson.mirror)
        return
    lesson.along = lesson.along or symmetry.places_along(poses)
    about_body_axis = (1, -1)  # since the window follows the animal, that axis is x
    lesson.flips = [NO_FLIP, about_body_axis] if lesson.mirror else [NO_FLIP]
