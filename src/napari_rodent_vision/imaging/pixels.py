"""A picture's values, whatever its colours and its bit depth."""

import cv2
import numpy as np

_WHITES = (1, 255, 1023, 4095, 16383, 65535)  # of masks and floats, and of 8, 10, 12, 14 and 16 bits
_WIDENING = 257  # the factor that takes 8 bits to 16


def full_scale_of(samples: list[np.ndarray]) -> float:
    """Return the value of white, whatever the type: 1, or the top of the 8, 10, 12, 14 or 16 bits that are used.

    >>> full_scale_of([np.array([[7, 3000]], np.uint16)])
    4095.0
    """
    first = samples[0]
    if first.dtype == np.uint8 and any(sample.max() > 1 for sample in samples):
        return 255.0
    brightest = max(float(np.nanmax(sample)) for sample in samples)
    if brightest > 255 and _is_widened(first):
        return 65535.0
    for white in _WHITES:
        if brightest <= white:
            return float(white)
    return brightest


def _is_widened(image: np.ndarray) -> bool:
    """Tell whether an image of 16 bits was made from one of 8."""
    return image.dtype == np.uint16 and not (image % _WIDENING).any()


def to_bytes(image: np.ndarray, full_scale: float) -> np.ndarray:
    """Return an image in 8 bits, with `full_scale` as white. One that has 8 bits stays as it is."""
    if image.dtype == np.uint8:
        return image
    levels = np.nan_to_num(image * (255 / full_scale))
    levels += 0.5  # so that cutting off the fraction rounds
    return np.clip(levels, 0, 255).astype(np.uint8)


def to_rgb(image: np.ndarray, full_scale: float | None = None) -> np.ndarray:
    """Return a picture as 8-bit RGB. Without a `full_scale`, white is judged from the picture itself."""
    if image.dtype != np.uint8:
        white = full_scale or full_scale_of([image])
        image = to_bytes(image, white)
    if image.ndim == 3:
        return image
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB)


def to_grey(image: np.ndarray) -> np.ndarray:
    """Return the luma of an RGB(A) image, and a grey image as it is."""
    if image.ndim == 2:
        return image
    if image.dtype not in (np.uint8, np.uint16):
        image = image.astype(np.float32)
    rgb = np.ascontiguousarray(image[..., :3])
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)


def as_bytes(mask: np.ndarray) -> np.ndarray:
    """Return a mask as OpenCV takes it, without a copy where that is possible."""
    if mask.dtype == bool:
        mask = mask.view(np.uint8)
    return np.ascontiguousarray(mask, np.uint8)
