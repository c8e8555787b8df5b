"""A picture's values, whatever its colours and its bit depth."""

import cv2
import numpy as np


def full_scale_of(samples: list[np.ndarray]) -> float:
    """Return the value of white, whatever the type: 1, or the top of the 8, 10, 12, 14 or 16 bits that are used."""
    if samples[0].dtype == np.uint8 and any(sample.max() > 1 for sample in samples):
        return 255.0
    top = max(float(np.nanmax(sample)) for sample in samples)
    if samples[0].dtype == np.uint16 and top > 255 and not (samples[0] % 257).any():  # 8 bits, widened
        return 65535.0
    return float(next((white for white in (1, 255, 1023, 4095, 16383, 65535) if top <= white), top))


def to_bytes(image: np.ndarray, full_scale: float) -> np.ndarray:
    if image.dtype == np.uint8:
        return image
    return np.clip(np.nan_to_num(image * (255 / full_scale)) + 0.5, 0, 255).astype(np.uint8)


def to_rgb(image: np.ndarray, full_scale: float | None = None) -> np.ndarray:
    """Return a picture as 8-bit RGB."""
    image = image if image.dtype == np.uint8 else to_bytes(image, full_scale or full_scale_of([image]))
    return image if image.ndim == 3 else cv2.cvtColor(image, cv2.COLOR_GRAY2RGB)


def to_grey(image: np.ndarray) -> np.ndarray:
    """Return the luma of an RGB(A) image, and a grey image as it is."""
    if image.ndim == 2:
        return image
    if image.dtype not in (np.uint8, np.uint16):
        image = image.astype(np.float32)
    return cv2.cvtColor(np.ascontiguousarray(image[..., :3]), cv2.COLOR_RGB2GRAY)
