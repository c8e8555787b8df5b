"""From light to a stored picture: uneven light, noise, banding, hot pixels, saturation, gamma, bits and JPEG."""

import cv2
import numpy as np

from napari_rodent_vision.network.model.simulator.dice import Dice
from napari_rodent_vision.network.model.simulator.view import View

_LEAST_RANGE = 12  # times the noise, between black and white
_DIMMEST_COLOUR = 0.15  # of the brightest
_MANY_LEVELS = 128  # of a file, from which a dim colour keeps enough of them to show its stain
_STAIN_LEVEL = 0.3  # the light of a usual neurite, under which no exposure puts white


def photographed(dice: Dice, view: View) -> np.ndarray:
    """Return (rows, columns, channels) from 0 to 1, as a file would hold it.

    Some are taken with larger pixels and enlarged again, as a picture of small cells is for the model.
    """
    side = len(view.light)
    light = view.light * _lighting(dice, side)[..., np.newaxis]
    pixel_px = dice.between(1.1, 2.2) if dice.chance(0.25) else 1
    sensor_side = round(side / pixel_px)
    light = _resized(light, sensor_side, cv2.INTER_AREA)
    picture = _stored(dice, _exposed(dice, _noisy(dice, light, view, view.noise / pixel_px), view))
    return _resized(picture, side, cv2.INTER_CUBIC)


def saved_again(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Return a picture as another lab might have exported it: resampled, with another gamma, or as a JPEG."""
    side = len(picture)
    picture = np.clip(picture, 0, 1)[..., dice.random.permutation(picture.shape[2])].astype(np.float32)
    picture = _resized(picture, round(side * dice.between(0.65, 1.5)), cv2.INTER_AREA).clip(0, 1)
    if dice.chance(0.6):
        picture **= dice.scale(0.65, 1.45)
    levels = np.rint(255 * picture).astype(np.uint8)
    if dice.chance(0.5):
        levels = _through_jpeg(dice, levels, quality=dice.whole(60, 92))
    return _resized(levels / np.float32(255), side, cv2.INTER_CUBIC)


def _resized(picture: np.ndarray, side: int, interpolation: int) -> np.ndarray:
    if len(picture) == side:
        return picture
    return np.atleast_3d(cv2.resize(picture, (side, side), interpolation=interpolation))


def _lighting(dice: Dice, side: int) -> np.ndarray:
    """Return uneven light, at times with the seam between two stitched fields."""
    lighting = dice.mottle(side, grain_px=side, depth=dice.scale(0.005, 0.12))
    if dice.chance(0.1):
        across = lighting if dice.chance(0.5) else lighting.T
        across[dice.whole(0, side) :] *= dice.factor(0.15)
    return lighting


def _noisy(dice: Dice, light: np.ndarray, view: View, noise: float) -> np.ndarray:
    """Add the noise of photons and of the sensor, and bands along its rows or columns."""
    side = len(light)
    shot_share = 0 if view.is_transmitted else dice.sometimes(0.8, 0.5, 5)
    spread = noise * np.sqrt(1 + shot_share * np.maximum(light, 0))
    light = light + spread * _grain(dice, light.shape)
    if dice.chance(0.06):
        band_px = dice.one_of({1: 2, 2: 1, 4: 1, 8: 1, 24: 1})
        bands = np.repeat(dice.noise((side,)), band_px)[:side]
        shape = (side, 1, 1) if dice.chance(0.5) else (1, side, 1)
        light += min(noise * dice.scale(0.3, 1.5), 0.03) * bands.reshape(shape)
    return light


def _grain(dice: Dice, shape: tuple[int, ...]) -> np.ndarray:
    """Return noise as the sensor gives it, blurred, or in the blotches that a median filter leaves of it."""
    grain = dice.noise(shape)
    treatment = dice.one_of({"none": 0.6, "blur": 0.18, "median": 0.22})
    if treatment == "blur":
        grain = 1.5 * cv2.GaussianBlur(grain, (3, 3), dice.between(0.5, 0.9))
    elif treatment == "median":
        grain = dice.between(1, 2) * cv2.medianBlur(grain, dice.one_of({3: 1, 5: 2}))
    return np.atleast_3d(grain)


def _exposed(dice: Dice, light: np.ndarray, view: View) -> np.ndarray:
    """Choose black and white, which may cut off the background or saturate the cells, and apply a gamma."""
    sample = light[::3, ::3]
    darkest, background, brightest = np.percentile(sample, [0, 30, 99.8], axis=(0, 1)).astype(np.float32)
    if view.is_transmitted:
        black = darkest * dice.between(0, 1.1)
        white = background + (brightest - background) * dice.scale(0.6, 2.5)
    else:
        black = background + view.noise * dice.between(-1, 1.5) if dice.chance(0.2) else np.minimum(darkest, 0)
        white = background + np.maximum((brightest - background) * dice.scale(0.22, 2.5), _STAIN_LEVEL)
    span = np.maximum(white - black, _LEAST_RANGE * view.noise)
    picture = np.clip((light - black) / span, 0, 1)
    if dice.chance(0.45):
        picture **= dice.scale(0.55, 1.5)
    if dice.chance(0.12):
        hot_pixels = dice.random.integers(0, len(picture), (2, dice.whole(1, 20)))
        dimming = dice.scale(0.1, 1)
        picture *= dimming
        picture[hot_pixels[0], hot_pixels[1]] = 1
    return picture


def _stored(dice: Dice, picture: np.ndarray) -> np.ndarray:
    """Round to the levels of a file, which may use few of its 8 bits and may be a JPEG.

    Colours are seldom equally bright. In a JPEG, a dim one then holds the blocks and the edges of the others.
    """
    if dice.chance(0.35):
        return picture
    top = 255 * (dice.scale(0.12, 1) if dice.chance(0.35) else 1)
    gains = np.array([dice.scale(_DIMMEST_COLOUR, 1) for _ in range(picture.shape[2])], np.float32)
    if top > _MANY_LEVELS and dice.chance(0.7):
        picture = picture * (gains / gains.max())
    levels = np.rint(picture * top).astype(np.uint8)
    if dice.chance(0.55):
        levels = _through_jpeg(dice, levels, quality=dice.whole(25, 95))
    return levels / np.float32(top)


def _through_jpeg(dice: Dice, levels: np.ndarray, quality: int) -> np.ndarray:
    """Return bytes as a JPEG gives them back. Two channels come back as three, of which one holds mere crosstalk."""
    if levels.shape[2] == 2:
        levels = np.insert(levels, dice.whole(0, 2), 0, axis=2)
    _, encoded = cv2.imencode(".jpg", levels, [cv2.IMWRITE_JPEG_QUALITY, quality])
    return np.atleast_3d(cv2.imdecode(encoded, cv2.IMREAD_UNCHANGED))
