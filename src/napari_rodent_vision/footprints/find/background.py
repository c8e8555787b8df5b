"""The empty plate, its lighting, and the animal's size and brightness, from frames spread over the video."""

from dataclasses import replace

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.scene import Scene, arena_mask, gain, shrunk
from napari_rodent_vision.footprints.settings import Background
from napari_rodent_vision.io.frames import Frames, full_scale_of, to_bytes

_SAMPLES = 64
_SAMPLE_PIXELS = 100e6  # bounds the memory of the samples in a very large video
_PRINT_LEVEL = 0.3  # a print starts this far from the body's brightness towards that of the brightest pads
_BODY_LEVEL = 0.4  # the outline lies at this share of the body's contrast


def survey_count(frames: Frames) -> int:
    """Return how many frames the scene is estimated from."""
    return int(np.clip(_SAMPLE_PIXELS / np.prod(frames.shape[1:3]), 16, _SAMPLES))


def estimate_scene(frames: Frames, settings: Background, progress: Progress = silent) -> Scene:
    """Find the lighting, the empty plate, the animal's size and the two thresholds."""
    if len(frames) < 5 or min(frames.shape[1:3]) < 32:
        found = f"{len(frames)} frame(s) of {frames.shape[2]}x{frames.shape[1]} px"
        raise InputError("a video of a walking animal", found, "Choose a video of at least 5 frames and 32 px.")
    count = survey_count(frames)
    samples = list(tracked(frames.survey(count), count, "Finding the background", progress))
    full_scale = full_scale_of(samples)
    samples = [to_bytes(sample, full_scale) for sample in samples]
    arena = arena_mask(frames.shape[1:], settings.arena)
    factor = max(1, round(np.sqrt(arena.size) / 240))
    lighting = _lighting(samples, arena, factor) if settings.lighting == "auto" else settings.lighting
    scene = Scene(np.empty(0), lighting, _channels(samples) if lighting == "backlit" else (0, 0), full_scale)
    progress("Finding the background", count, count)
    scene = replace(scene, image=_empty_plate([scene.plane(sample) for sample in samples], lighting, factor))
    if lighting == "backlit":
        backlight = float(np.percentile(scene.image[arena], 90))
        colour = np.atleast_1d(
            np.median([np.median(s[scene.image >= backlight], axis=0) for s in samples[::8]], axis=0)
        )
        bleed = colour[scene.channels[1]] / max(colour[scene.channels[0]], 1)
        scene = replace(scene, backlight=backlight, bleed=float(bleed))
    progress("Finding the background", count, count)
    return _measure_animal(scene, samples, arena, factor, settings.body_length)


def _steady(planes: list[np.ndarray], factor: int) -> tuple[np.ndarray, np.ndarray]:
    """Return small copies with the flicker taken out, and each one's gain."""
    small = np.stack([shrunk(plane, factor) for plane in planes])
    usual = np.median(small, axis=0)
    gains = np.maximum([gain(plane, usual) for plane in small], 0.05).astype(np.float32)
    return small / gains[:, None, None], gains


def _lighting(samples: list[np.ndarray], arena: np.ndarray, factor: int) -> str:
    """The true background leaves one body per frame; the opposite extreme leaves all the ground the animal covers."""
    planes = samples
    if samples[0].ndim == 3:  # in grey, a red backlight is fainter than green prints
        channel = np.std([sample[::8, ::8] for sample in samples], axis=0).sum(axis=(0, 1)).argmax()
        planes = [cv2.extractChannel(sample, int(channel)) for sample in samples]
    small, _ = _steady([plane * arena for plane in planes], factor)
    ordered = np.sort([morph.opened(plane, 2) for plane in small], axis=0)
    darkest, brightest, mean = ordered[1], ordered[-2], ordered.mean(axis=0)
    changed = brightest - darkest > 0.25 * np.percentile(brightest - darkest, 99.5)
    added, taken = (mean - darkest)[changed].sum(), (brightest - mean)[changed].sum()
    if 0.6 * taken < added < taken / 0.6:  # the animal hardly moves: a backlight also shows beside it
        beside = mean[morph.dilated(changed, 6) & ~morph.dilated(changed, 2)]
        level = np.percentile(beside if beside.size else mean, 70)  # a narrow walkway has dark walls too
        added, taken = (abs(np.median(own[changed]) - level) for own in (darkest, brightest))
    return "dark" if added <= taken else "backlit"


def _channels(samples: list[np.ndarray]) -> tuple[int, int]:
    """Return the channel of the backlight and that of the prints."""
    if samples[0].ndim == 2:
        return 0, 0
    means = np.mean([cv2.mean(sample)[:3] for sample in samples], axis=0)
    pairs = [
        (light, ink) for light in range(3) for ink in range(3) if light != ink and means[light] >= 0.8 * means.max()
    ]

    def excess(pair: tuple[int, int]) -> float:
        light, ink = pair
        return float(np.median([cv2.subtract(sample[..., ink], sample[..., light]).max() for sample in samples[::4]]))

    return max(pairs, key=excess)


def _empty_plate(planes: list[np.ndarray], lighting: str, factor: int) -> np.ndarray:
    """Average, at each pixel, the samples that show no animal. Two such looks at a spot are enough."""
    small, gains = _steady(planes, factor)
    sign = 1 if lighting == "dark" else -1
    usable = np.abs(np.log(gains)) < 0.7
    small = sign * np.stack([morph.blurred(plane, 1) for plane in small])
    noise = 1.05 * np.median(np.abs(np.diff(small, axis=0)))
    emptiest = np.sort(small[usable], axis=0)[min(1, usable.sum() - 1)]
    # Dark fur can be darker than the plate. So trust the median, except where it is far enough up to be the animal.
    usual = np.median(small[usable], axis=0)
    animal = np.percentile([morph.opened(plane - emptiest, 3).max() for plane in small[usable]], 80)
    rested = morph.dilated(morph.touching(usual - emptiest > 0.2 * animal, usual - emptiest > 0.5 * animal), 2)
    level = np.where(rested, emptiest, usual)
    tolerance = 4 * noise + 1.5 + (0.1 if lighting == "backlit" else 0.03) * np.abs(level)
    total, count = np.zeros((2, *planes[0].shape), np.float32)
    for index in np.flatnonzero(usable):
        empty = (np.abs(small[index] - level) <= tolerance).astype(np.uint8)
        weight = cv2.resize(empty, total.shape[::-1], interpolation=cv2.INTER_NEAREST)
        total += weight * (planes[index] / gains[index])
        count += weight
    plate = np.where(count > 0, total / np.maximum(count, 1), cv2.resize(sign * level, total.shape[::-1]))
    return morph.opened(plate, 3 * factor + 2) if lighting == "backlit" else plate  # without burnt-in text


def _measure_animal(
    scene: Scene, samples: list[np.ndarray], arena: np.ndarray, factor: int, body_length: float | None
) -> Scene:
    plate, inside = shrunk(scene.image, factor), shrunk(arena.astype(np.uint8), factor) > 0.5
    planes = [shrunk(scene.plane(sample), factor) for sample in samples]
    gains = [gain(plane, plate) for plane in planes]
    contrasts = [scene.contrast(plane, plate * k) * inside for plane, k in zip(planes, gains, strict=True)]
    noise = max(0.5, 1.48 * float(np.median([np.median(np.abs(contrast[inside])) for contrast in contrasts])))
    cores = [morph.opened(morph.blurred(contrast, 1), 2) for contrast in contrasts]
    strongest = float(np.percentile([core.max() for core in cores], 80))
    threshold, found = max(3 * noise, 0.15 * strongest), []
    for _ in range(2):
        bodies = [morph.largest(core > threshold) for core in cores]
        usual = np.percentile([body.sum() for body in bodies], 85)
        found = [index for index, body in enumerate(bodies) if body.sum() >= max(40, 0.5 * usual)]
        if not found or strongest < 6 * noise:
            raise InputError(
                "an animal that moves over the plate",
                "nothing of that size that differs from the background",
                "Check that the video is filmed from below, and that the animal changes place in it.",
            )
        level = float(np.median([np.median(contrasts[index][bodies[index]]) for index in found]))
        threshold = max(3 * noise, _BODY_LEVEL * level)
    sizes, glows = [], []
    for index in found:
        half_width = float(morph.inner_depth(morph.filled(bodies[index])).max())
        trunk = morph.opened(morph.closed(bodies[index], 0.5 * half_width), 0.45 * half_width)
        sizes.append((max(cv2.minAreaRect(morph.pixels(trunk))[1]), 2 * half_width))
        under = cv2.resize(trunk.astype(np.uint8), arena.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)
        glows.append(np.percentile(scene.glow(samples[index], scene.image * gains[index])[under], [50, 99.8]))
    length, width = factor * np.percentile(sizes, 60, axis=0)
    fur, pads = np.median(glows, axis=0)
    return replace(
        scene,
        body_length=body_length or round(max(16.0, float(length)), 1),
        body_width=round(float(width * (body_length / length if body_length else 1)), 1),
        body_threshold=round(threshold, 1),
        print_threshold=round(float(fur + max(_PRINT_LEVEL * (pads - fur), 0.5 * fur, 10)), 1),
    )
