"""The scene of a video. Each hypothesis about its lighting is tried on samples, and the most plausible one is kept.

The body may be brighter than the plate, darker, or unseen. Under a silhouette, prints may show in any channel.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.data.steadied_frames import always_in_view, as_filmed, steadied
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.animal import Animal, find_animal, outline_shows
from napari_rodent_vision.footprints.find.empty_plate import (
    BACKLIGHT_PERCENTILE,
    SmallSamples,
    empty_plate,
    plate_level,
)
from napari_rodent_vision.footprints.find.flicker import gain_of
from napari_rodent_vision.footprints.find.knocks import camera_motion
from napari_rodent_vision.footprints.find.print_glow import TRIED_SAMPLES, SampledAnimal, with_print_glow
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import shrunk, shrunk_mask
from napari_rodent_vision.footprints.find.survey import BACKGROUND_TASK, even_samples_of, surveys
from napari_rodent_vision.footprints.find.unseen_body import scene_of_prints
from napari_rodent_vision.footprints.settings import Background
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.pixels import full_scale_of, to_bytes, to_grey, to_rgb
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.progress import Progress, cancellable, silent

_FEWEST_FRAMES = 5
_SHORTEST_SIDE = 32  # px of a frame
_SMALL_SIDE = 240  # px of the shrunken samples, in which a mouse in a large arena is still ten wide
_SHORTEST_BODY = 16.0  # px, under which its paws are a pixel each
_SURELY_A_BODY = 0.5  # likeness above which prints without a body need not be tried
_LARGEST_PRINT = 0.2  # body lengths: more than any print
_LETTER_RADIUS = 3  # px of the shrunken samples that burnt-in text does not hold
_LETTER_MARGIN = 2  # px at full size that are added to that radius
_LIGHTINGS_TO_TRY = {  # by the setting `lighting`
    "auto": ("dark", "backlit"),
    "dark": ("dark",),
    "backlit": ("backlit",),
    "prints_only": ("dark",),
}


def estimate_scene(frames: Frames, settings: Background, progress: Progress = silent) -> Scene:
    """Find the camera's knocks, the lighting, the empty plate, the animal's size and the two thresholds."""
    _require_a_video(frames)
    arena = morph.polygon(frames.shape[1:], settings.arena, "an arena")
    given_plate = _given_plate(frames, settings)
    frames = as_filmed(frames)
    samples = even_samples_of(frames, progress)
    camera = camera_motion(frames, samples, partial(progress, BACKGROUND_TASK, 1, 1))
    if camera.knocks:
        frames = steadied(frames, camera.knocks)
        arena = arena & always_in_view(arena.shape, camera.knocks)
        samples.clear()
        samples = even_samples_of(frames, progress)
    for survey in surveys(frames, samples, arena, progress):
        scene = _SceneFinder(survey.samples, arena, given_plate, settings, progress).scene()
        if scene is None:
            continue
        scene = replace(scene, knocks=camera.knocks, unsteady_frames=camera.unsteady_frames)
        if survey.scan is None:
            return scene
        return replace(scene, quiet_frames=survey.scan.quiet_frames(scene))
    raise InputError(
        "an animal that moves over the plate",
        "nothing of that size that differs from the background",
        f"Check that the video is filmed from below. If the animal never moves, give a background picture, or {TEACH}.",
    )


def _require_a_video(frames: Frames) -> None:
    """Refuse frames that are too few or too small to show a walk."""
    rows, columns = frames.shape[1:3]
    if len(frames) < _FEWEST_FRAMES or min(rows, columns) < _SHORTEST_SIDE:
        raise InputError(
            "a video of a walking animal",
            f"{len(frames)} frame(s) of {columns}x{rows} px",
            f"Choose a video of at least {_FEWEST_FRAMES} frames and {_SHORTEST_SIDE} px.",
        )


def _given_plate(frames: Frames, settings: Background) -> np.ndarray | None:
    """Return the user's picture of the empty plate in 8 bits, with the video's channels."""
    path = settings.background_picture
    if path is None:
        return None
    as_stored = load_image(path.expanduser())[0]
    picture = stretched(as_stored, frames.stretch, False)
    rows, columns = frames.shape[1:3]
    picture_rows, picture_columns = picture.shape[:2]
    if (picture_rows, picture_columns) != (rows, columns):
        raise InputError(
            f"a background picture of {columns} x {rows} px",
            f"{picture_columns} x {picture_rows} px in '{path.name}'",
            "Take it with the same camera and settings.",
        )
    in_colour = to_rgb(picture)
    return in_colour if frames.is_colour else to_grey(in_colour)


@dataclass(frozen=True, eq=False)
class _Hypothesis:
    """The samples as they are understood under one lighting.

    The `scene` has no plate yet, and `level` is the plate in the `small` samples. `planes` are the samples at full
    size. `likeness` says from 0 to 1 how like a rodent the `animal` is that stands out from that plate.
    """

    scene: Scene
    planes: list[np.ndarray]
    small: SmallSamples
    level: np.ndarray
    animal: Animal | None
    likeness: float


class _SceneFinder:
    """Tries each hypothesis on one set of samples, and works out the scene of the best."""

    def __init__(
        self,
        samples: list[np.ndarray],
        arena: np.ndarray,
        given_plate: np.ndarray | None,
        settings: Background,
        progress: Progress,
    ) -> None:
        self._full_scale = full_scale_of(samples)
        self._samples = [to_bytes(sample, self._full_scale) for sample in samples]
        self._arena = arena
        self._given_plate = given_plate
        self._settings = settings
        self._factor = max(1, round(np.sqrt(arena.size) / _SMALL_SIDE))
        self._small_arena = shrunk_mask(arena, self._factor)
        self._progress = progress
        self._go_on = partial(progress, BACKGROUND_TASK, 1, 1)

    def scene(self) -> Scene | None:
        """Return the scene of the video, or None if the samples show no animal."""
        lightings = _LIGHTINGS_TO_TRY[self._settings.lighting]
        hypotheses = in_threads(self._hypothesis, lightings, len(lightings), BACKGROUND_TASK, self._progress)
        scene = self._likeliest_scene(hypotheses)
        if scene is None:
            return None
        return replace(scene, full_scale=self._full_scale)

    def _likeliest_scene(self, hypotheses: list[_Hypothesis]) -> Scene | None:
        """Choose between the best body and prints without a body, which lie on the first hypothesis's dark plate."""
        lighting = self._settings.lighting
        best = max(hypotheses, key=lambda hypothesis: hypothesis.likeness)
        with_plate = cache(self._with_plate)  # the dark plate serves both for prints alone and for a body
        if lighting == "prints_only":
            return self._with_prints_alone(with_plate(hypotheses[0]))
        if lighting == "auto" and best.likeness < _SURELY_A_BODY:
            scene = self._with_prints_alone(with_plate(hypotheses[0]))
            if scene is not None and not self._is_larger_than_a_print(best.animal, scene):
                return scene
        if best.animal is None:
            return None
        return self._with_animal(with_plate(best), best.planes)

    def _is_larger_than_a_print(self, animal: Animal | None, scene: Scene) -> bool:
        """Tell whether what was taken for the body is too large to be one of the prints in a scene."""
        if animal is None:
            return False
        return self._factor * animal.length > _LARGEST_PRINT * scene.body_length

    def _hypothesis(self, lighting: str, progress: Progress) -> _Hypothesis:
        """Judge how like a rodent the samples look in one lighting."""
        go_on = partial(progress, BACKGROUND_TASK, 1, 2)
        channel = self._backlight_channel() if lighting == "backlit" else 0
        scene = Scene(np.empty(0), lighting, channels=(channel, channel), full_scale=255.0)
        planes = [scene.plane(sample) for sample in cancellable(self._samples, go_on)]
        small = SmallSamples.of(planes, lighting, self._factor, go_on)
        if self._given_plate is None:
            level = plate_level(small, self._small_arena, go_on)
        else:
            level = self._level_of(scene.plane(self._given_plate), small)
        tried = small.planes[evenly_spread(np.arange(len(planes)), TRIED_SAMPLES)]
        contrasts = [(plane - level) * self._small_arena for plane in tried]
        animal = find_animal(contrasts, self._small_arena)
        likeness = animal.likeness * outline_shows(animal, tried, contrasts) if animal else 0.0
        return _Hypothesis(scene, planes, small, level, animal, likeness)

    def _backlight_channel(self) -> int:
        """Return the channel in which most changes. In grey, a red backlight is fainter than green prints."""
        if self._samples[0].ndim != 3:
            return 0
        thumbnails = [shrunk(sample[::2], 2 * self._factor) for sample in self._samples]
        change = np.var(thumbnails, axis=0).sum(axis=(0, 1))
        brightness = np.mean(thumbnails, axis=(0, 1, 2))
        return int((change * brightness).argmax())

    def _level_of(self, plate: np.ndarray, small: SmallSamples) -> np.ndarray:
        """Return a picture of the empty plate as the small samples would show it, in their light."""
        small_plate = morph.blurred(shrunk(plate, self._factor), 1)
        median = small.sign * np.median(small.planes, axis=0)
        return small.sign * small_plate * gain_of(median, small_plate)

    def _with_plate(self, hypothesis: _Hypothesis) -> Scene:
        """Return a hypothesis's scene with the empty plate at full size, and with the level of any backlight."""
        scene = hypothesis.scene
        if self._given_plate is None:
            plate = empty_plate(hypothesis.planes, hypothesis.small, hypothesis.level, scene.lighting, self._go_on)
        else:
            plate = scene.plane(self._given_plate).astype(np.float32)
        if scene.is_dark:
            return replace(scene, image=plate)
        without_text = morph.opened(plate, _LETTER_RADIUS * self._factor + _LETTER_MARGIN)
        backlight = float(np.percentile(without_text[self._arena], BACKLIGHT_PERCENTILE))
        return replace(scene, image=without_text, backlight=backlight)

    def _with_prints_alone(self, scene: Scene) -> Scene | None:
        return scene_of_prints(scene, self._samples, self._arena, self._settings.body_length)

    def _with_animal(self, scene: Scene, planes: list[np.ndarray]) -> Scene | None:
        """Measure the animal against the plate as the frames will be, which is sharper than a hypothesis's level."""
        small_plate = shrunk(scene.image, self._factor)
        gains = []
        contrasts = []
        for plane in cancellable(planes, self._go_on):
            small_plane = shrunk(plane, self._factor)
            gain = gain_of(small_plane, small_plate)
            contrast = scene.contrast(small_plane, small_plate * gain)
            gains.append(gain)
            contrasts.append(contrast * self._small_arena)
        self._go_on()
        animal = find_animal(contrasts, self._small_arena)
        if animal is None:
            return None
        sampled = SampledAnimal(self._samples, gains, contrasts, animal.trunks, self._arena, self._factor)
        return with_print_glow(self._with_size(scene, animal), sampled, self._progress)

    def _with_size(self, scene: Scene, animal: Animal) -> Scene:
        """Return the scene with the animal's size and threshold. A length that the user gives scales the width too."""
        if self._settings.body_length:
            length = self._settings.body_length
            width = animal.width * (length / animal.length)
        else:
            length = round(max(_SHORTEST_BODY, self._factor * animal.length), 1)
            width = animal.width * self._factor
        return replace(
            scene,
            body_length=length,
            body_width=round(width, 1),
            body_threshold=round(animal.threshold, 1),
        )
