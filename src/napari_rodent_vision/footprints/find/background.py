"""The scene of a video. Each way to read it is tried on samples, and the most plausible one is kept.

The body may be brighter than the plate, darker, or unseen. Under a silhouette, prints may show in any channel.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import permutations

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import middles
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.animal import Animal, find_animal, outline_shows
from napari_rodent_vision.footprints.find.empty_plate import BACKLIGHT, Samples, empty_plate, plate_level
from napari_rodent_vision.footprints.find.scene import Scene, enlarged, gain, shrunk
from napari_rodent_vision.footprints.find.sighting import PAW_REACH
from napari_rodent_vision.footprints.find.survey import surveys
from napari_rodent_vision.footprints.find.unseen_body import scene_of_prints
from napari_rodent_vision.footprints.settings import Background
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.pixels import full_scale_of, to_bytes, to_grey, to_rgb
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.progress import Progress, cancellable, silent

_TASK = "Finding the background"
_FEWEST_FRAMES, _LEAST_SIDE = 5, 32  # px
_WORKING_SIDE = 240  # px of the small copies, in which a mouse in a large arena is still ten wide
_LEAST_LENGTH = 16.0  # px of a body, under which its paws are a pixel each
_SURELY_A_BODY = 0.5  # likeness above which prints without a body need not be tried
_PAW = 0.2  # body lengths: more than any print
_COLOURED = 15  # grey levels by which pads pass the fur in a tint, if they have one; a codec makes up to 8
_CLUTTER_MARGIN = 2  # times its glow on the bare plate, which it passes in front of a silhouette
_TAIL = 0.04  # body lengths: more than half of a tail's width, and less than half of a snout's
_PURE = 0.5  # share of a print's brightness that is tint if a coloured lamp lights it; pink skin has a quarter
_BLACK = 10  # grey levels added to a coat, whose colour is noise where it is darker
_FRINGE = 0.03  # body lengths within a silhouette's outline, which lens and codec tint
_LETTER = 3  # px of the small copies: the radius that burnt-in text does not hold
_TRIED = 16  # samples on which each reading is tried
_PIXEL_STEP = 16  # one pixel in this many gives the backlight's colour, which is even
_FUR, _PADS = 50, 99.8  # percentiles of the glow under a body, of which pads cover a hundredth
_IN_BACKLIGHT = 0.7  # share of its brightness that a spot or a channel has if it is part of the backlight
_PRINT_LEVEL = 0.3  # a print starts this far from the body's brightness towards that of the brightest pads
_OVER_FUR, _FAINTEST_PRINT = 0.5, 10  # and at least this far above the fur: as a share of it, and in grey levels


@dataclass(frozen=True, eq=False)
class _Reading:
    """A `scene` that has no picture yet, its small plate `level`, and how like a rodent what is left looks."""

    scene: Scene
    samples: Samples
    level: np.ndarray
    animal: Animal | None
    likeness: float


def estimate_scene(frames: Frames, settings: Background, progress: Progress = silent) -> Scene:
    """Find the lighting, the empty plate, the animal's size and the two thresholds."""
    if len(frames) < _FEWEST_FRAMES or min(frames.shape[1:3]) < _LEAST_SIDE:
        found = f"{len(frames)} frame(s) of {frames.shape[2]}x{frames.shape[1]} px"
        remedy = f"Choose a video of at least {_FEWEST_FRAMES} frames and {_LEAST_SIDE} px."
        raise InputError("a video of a walking animal", found, remedy)
    arena, given = morph.polygon(frames.shape[1:], settings.arena, "an arena"), _given_plate(frames, settings)
    for survey in surveys(frames, arena, progress):
        if scene := _Judge(survey.samples, arena, given, settings, progress).scene():
            return replace(scene, quiet_frames=survey.scan.quiet_frames(scene)) if survey.scan else scene
    raise InputError(
        "an animal that moves over the plate",
        "nothing of that size that differs from the background",
        f"Check that the video is filmed from below. If the animal never moves, give a background picture, or {TEACH}.",
    )


def _given_plate(frames: Frames, settings: Background) -> np.ndarray | None:
    """Return the user's picture of the empty plate in 8 bits, with the video's channels."""
    if (path := settings.background_picture) is None:
        return None
    picture = stretched(load_image(path.expanduser())[0], frames.stretch, False)
    if picture.shape[:2] != frames.shape[1:3]:
        expected, found = (f"{shape[1]} x {shape[0]} px" for shape in (frames.shape[1:], picture.shape))
        remedy = "Take it with the same camera and settings."
        raise InputError(f"a background picture of {expected}", f"{found} in '{path.name}'", remedy)
    return to_rgb(picture) if frames.is_colour else to_grey(to_rgb(picture))


class _Judge:
    """Reads a set of samples in each way, and finds their scene."""

    def __init__(
        self,
        samples: list[np.ndarray],
        arena: np.ndarray,
        given: np.ndarray | None,
        settings: Background,
        progress: Progress,
    ) -> None:
        self.full_scale = full_scale_of(samples)
        self.samples = [to_bytes(sample, self.full_scale) for sample in samples]
        self.arena, self.given, self.settings = arena, given, settings
        self._planes: dict[str, list[np.ndarray]] = {}  # by lighting
        self.factor = max(1, round(np.sqrt(arena.size) / _WORKING_SIDE))
        self.inside = shrunk(arena.astype(np.uint8), self.factor) > 0.5
        self._progress = progress

    def _go_on(self) -> None:
        """Let the user cancel."""
        self._progress(_TASK, 1, 1)

    def scene(self) -> Scene | None:
        wanted = self.settings.lighting
        lightings = {"auto": ("dark", "backlit"), "prints_only": ("dark",)}.get(wanted, (wanted,))
        readings = in_threads(self._read, lightings, len(lightings), _TASK, self._progress)
        best, scene = max(readings, key=lambda reading: reading.likeness), None
        with_plate = cache(self._with_plate)  # the dark reading's serves both for prints alone and for a body
        if wanted == "prints_only" or (wanted == "auto" and best.likeness < _SURELY_A_BODY):
            scene = scene_of_prints(with_plate(readings[0]), self.samples, self.arena, self.settings.body_length)
        if scene and best.animal and wanted == "auto" and self.factor * best.animal.length > _PAW * scene.body_length:
            scene = None  # what was taken for the body is too large to be one of those prints
        if scene is None and wanted != "prints_only" and best.animal:
            scene = self._with_animal(with_plate(best))
        return scene and replace(scene, full_scale=self.full_scale)

    def _read(self, lighting: str, progress: Progress) -> _Reading:
        """Judge how like a rodent the samples look in one lighting.

        A backlight is read in the channel in which most changes: in grey, a red one is fainter than green prints.
        """
        channel, go_on = 0, partial(progress, _TASK, 1, 2)
        if lighting == "backlit" and self.samples[0].ndim == 3:
            some = [shrunk(sample[::2], 2 * self.factor) for sample in self.samples]
            channel = int((np.var(some, axis=0).sum(axis=(0, 1)) * np.mean(some, axis=(0, 1, 2))).argmax())
        scene = Scene(np.empty(0), lighting, (channel, channel), 255.0)
        self._planes[lighting] = [scene.plane(sample) for sample in cancellable(self.samples, go_on)]
        samples = Samples.of(self._planes[lighting], lighting, self.factor, go_on)
        if self.given is None:
            level = plate_level(samples, self.inside, go_on)
        else:
            level = samples.sign * morph.blurred(shrunk(scene.plane(self.given), self.factor), 1)
            level = level * gain(samples.sign * np.median(samples.small, axis=0), samples.sign * level)
        tried = samples.small[middles(np.arange(len(self.samples)), _TRIED)]
        contrasts = [(plane - level) * self.inside for plane in tried]
        animal = find_animal(contrasts, self.inside)
        likeness = animal.likeness * outline_shows(animal, tried, contrasts) if animal else 0.0
        return _Reading(scene, samples, level, animal, likeness)

    def _with_plate(self, reading: _Reading) -> Scene:
        scene = reading.scene
        if self.given is None:
            planes = self._planes[scene.lighting]
            plate = empty_plate(planes, reading.samples, reading.level, scene.lighting, self._go_on)
        else:
            plate = scene.plane(self.given).astype(np.float32)
        if scene.lighting == "dark":
            return replace(scene, image=plate)
        plate = morph.opened(plate, _LETTER * self.factor + 2)
        return replace(scene, image=plate, backlight=float(np.percentile(plate[self.arena], BACKLIGHT)))

    def _with_animal(self, scene: Scene) -> Scene | None:
        """Measure it against the plate as the frames will be, which is sharper than the reading's."""
        plate = shrunk(scene.image, self.factor)
        planes = [shrunk(own, self.factor) for own in cancellable(self._planes[scene.lighting], self._go_on)]
        gains = [gain(plane, plate) for plane in planes]
        contrasts = [scene.contrast(plane, plate * k) * self.inside for plane, k in zip(planes, gains, strict=True)]
        self._go_on()
        if (animal := find_animal(contrasts, self.inside)) is None:
            return None
        length = self.settings.body_length or round(max(_LEAST_LENGTH, self.factor * animal.length), 1)
        width = round(animal.width * (length / animal.length if self.settings.body_length else self.factor), 1)
        scene = replace(scene, body_length=length, body_width=width, body_threshold=round(animal.threshold, 1))
        if scene.lighting == "backlit":
            scene = self._with_ink(scene, animal, gains)
            scene = replace(scene, clutter=self._clutter(scene, contrasts, gains))
        fur, pads, _ = self._glow_under(scene, animal, list(animal.trunks), gains)
        threshold = fur + max(_PRINT_LEVEL * (pads - fur), _OVER_FUR * fur, _FAINTEST_PRINT)
        return replace(scene, print_threshold=round(float(threshold), 1))

    def _glow_under(self, scene: Scene, animal: Animal, chosen: list[int], gains: list[float]) -> np.ndarray:
        """Return the usual glow of the fur and of the pads, and the pads' raw brightness in the prints' channel."""
        fringe = _FRINGE * scene.body_length if scene.lighting == "backlit" else 0

        def levels(index: int, _: Progress) -> tuple[float, float, float]:
            sample, trunk = self.samples[index], enlarged(animal.trunks[index], self.factor, self.arena.shape)
            crop = morph.bounds(trunk, round(PAW_REACH * scene.body_length))
            within = trunk[crop]
            if fringe:
                depth = morph.depth(within, exact=False)
                within = depth > min(fringe, depth.max() / 2)
            glow = scene.glow(sample, scene.image, gains[index], crop)[within]
            fur, pads = np.percentile(glow, [_FUR, _PADS])
            return fur, pads, np.atleast_3d(sample[crop])[..., scene.channels[1]][within][glow >= pads].mean()

        return np.median(in_threads(levels, chosen, len(chosen), _TASK, self._progress), axis=0)

    def _with_ink(self, scene: Scene, animal: Animal, gains: list[float]) -> Scene:
        """Choose the tint in which pads stand out most from the fur. Without any, brightness has to do."""
        light, chosen = scene.channels[0], middles(list(animal.trunks), _TRIED).tolist()
        tried = [self.samples[index] for index in middles(range(len(self.samples)), _TRIED)]
        x, y = morph.pixels((scene.image >= _IN_BACKLIGHT * scene.backlight) & self.arena)[::_PIXEL_STEP].T
        colour = np.median([np.atleast_3d(sample)[y, x] for sample in tried], axis=(0, 1))
        trunks = {index: enlarged(animal.trunks[index], self.factor, self.arena.shape) for index in chosen}
        coat = np.median([np.median(np.atleast_3d(self.samples[n])[own], axis=0) for n, own in trunks.items()], axis=0)

        def bleed(ink: int, against: int) -> float:
            """Return the share of a channel that cancels the backlight or the coat, and not a faint tint too."""
            return float(min(own[ink] / max(own[against], 1) for own in (colour, coat + _BLACK)))

        tints = [
            replace(scene, channels=(light, ink), against=against, bleed=bleed(ink, against))
            for ink, against in permutations(range(len(colour)), 2)
            if colour[against] >= _IN_BACKLIGHT * colour.max()
        ]
        fur, pads, raw = np.reshape([self._glow_under(tint, animal, chosen, gains) for tint in tints], (-1, 3)).T
        # Contact that lights up has its lamp's pure colour or, in grey, outshines the backlight. Skin is only paler.
        if (pads - fur >= _COLOURED).any():
            best = int(np.argmax(pads - fur))
            return replace(tints[best], contacts_glow=bool(pads[best] > _PURE * raw[best]))
        return replace(scene, contacts_glow=bool(self._glow_under(scene, animal, chosen, gains)[2] > colour[light]))

    def _clutter(self, scene: Scene, contrasts: list[np.ndarray], gains: list[float]) -> np.ndarray:
        """Return the glow that each spot has at times while no animal is near: glare, dirt and burnt-in text."""
        highest, second = np.zeros((2, *self.arena.shape), np.uint8)
        for sample, contrast, lamp in cancellable(zip(self.samples, contrasts, gains, strict=True), self._go_on):
            body = morph.depth(contrast > scene.body_threshold, exact=False) > _TAIL * scene.body_length / self.factor
            away = morph.depth(~body, exact=False) > (_TAIL + PAW_REACH) * scene.body_length / self.factor
            glow = scene.glow(sample, scene.image, lamp) * enlarged(away, self.factor, self.arena.shape)
            highest, second = np.maximum(highest, glow), np.maximum(second, np.minimum(highest, glow))
        return cv2.multiply(morph.dilated(second, 1), _CLUTTER_MARGIN)
