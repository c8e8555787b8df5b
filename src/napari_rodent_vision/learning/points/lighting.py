"""Random changes of light, by which a lesson from one day stands for others."""

import cv2
import numpy as np

from napari_rodent_vision.learning.points.windows import standardised

# The spread of each change, as a logarithm.
_GAMMA = 0.45
_TINT = 0.08  # of each colour by itself
_EXPOSURE = 0.4
_SHADE = 0.25  # from a window's middle to its edge
_CONTRAST = 0.2  # after it is standardised

_BLURRED = 0.2  # share of the windows
_BLUR_SIGMAS = (0.3, 1.0)  # px
_NOISE = 0.08  # the most, as a share of the contrast


def relit(window: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return an 8-bit window `standardised`, as another day's lamps, focus and noise might show it."""
    light = _under_other_lamps(np.atleast_3d(window), random)
    if random.random() < _BLURRED:
        light = cv2.GaussianBlur(light, (0, 0), random.uniform(*_BLUR_SIGMAS))
    contrast = np.exp(random.uniform(-_CONTRAST, _CONTRAST))
    seen = standardised(light) * np.float32(contrast)
    noise_level = np.float32(_NOISE * random.random() ** 2)  # most windows get little of it
    return seen + noise_level * random.standard_normal(seen.shape, np.float32)


def _under_other_lamps(window: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return (rows, columns, colours) from 0 to 255, with another gamma, tint, exposure and shading."""
    rows, columns, colours = window.shape
    gamma = np.exp(random.uniform(-_GAMMA, _GAMMA))
    light = 255 * (window / np.float32(255)) ** np.float32(gamma)

    tint = random.normal(0, _TINT, colours)
    exposure = random.normal(0, _EXPOSURE)
    light *= np.exp(tint + exposure).astype(np.float32)

    shade_down = _ramp(rows) * random.normal(0, _SHADE)
    shade_across = _ramp(columns) * random.normal(0, _SHADE)
    shade = np.exp(np.add.outer(shade_down, shade_across))
    light *= shade[..., np.newaxis]
    return light.clip(0, 255)


def _ramp(length: int) -> np.ndarray:
    return np.linspace(-1, 1, length, dtype=np.float32)
