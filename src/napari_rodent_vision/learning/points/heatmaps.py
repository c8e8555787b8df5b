"""A network that answers with a heat map per kind of point, and the way between points and such maps."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.layers import Encoder, unit

STRIDE = 2  # px of the picture per place of a map
_FINEST = 4  # the stride at which features are joined; each of its places answers for 2 x 2 of the map
_WIDTH = 48  # channels
_PEAK_REACH = 3  # places about a peak that count towards it: three times the width of the spots that are taught
_SPOT = 1.0  # places: the SD of a taught spot, wide enough for its mean to lie between places


class HeatMaps(nn.Module):
    """Sums the encoder's maps from coarse to fine. At first each place holds a point with the log odds `prior`."""

    def __init__(self, encoder: Encoder, outputs: int, prior: float) -> None:
        super().__init__()
        self.encoder = encoder
        widths = [width for stride, width in zip(encoder.strides, encoder.widths, strict=True) if stride >= _FINEST]
        self.lateral = nn.ModuleList(unit(width, _WIDTH, kernel=1) for width in reversed(widths))
        self.smooth = nn.ModuleList(unit(_WIDTH, _WIDTH) for _ in widths[1:])
        self.head = nn.Conv2d(_WIDTH, outputs * (_FINEST // STRIDE) ** 2, 1)
        nn.init.constant_(self.head.get_parameter("bias"), prior)

    def forward(self, pictures: Tensor) -> list[Tensor]:
        deepest, *finer = reversed(self.encoder(pictures))
        joined = self.lateral[0](deepest)
        for features, lateral, smooth in zip(finer, self.lateral[1:], self.smooth, strict=False):
            joined = smooth(F.interpolate(joined, features.shape[2:], mode="bilinear") + lateral(features))
        return [F.pixel_shuffle(self.head(joined), _FINEST // STRIDE)]


def as_batch(windows: list[np.ndarray], device: torch.device) -> Tensor:
    return torch.from_numpy(np.stack(windows)).to(device).contiguous(memory_format=torch.channels_last)


def on_map(points: np.ndarray) -> np.ndarray:
    """Return the places of points (x + iy, in pixels) on a map."""
    return (points + 0.5 + 0.5j) / STRIDE - (0.5 + 0.5j)


def spots(points: np.ndarray, shape: tuple[int, ...], width: float = _SPOT) -> np.ndarray:
    """Return a map of `shape` per point, with a Gaussian spot of height 1 on it. That of a NaN is empty."""
    places = np.nan_to_num(on_map(points), nan=-1e4)[..., np.newaxis]
    rows, columns = (
        np.exp(-0.5 * ((np.arange(extent) - middle) / width) ** 2).astype(np.float32)
        for extent, middle in zip(shape, (places.imag, places.real), strict=True)
    )
    return rows[..., np.newaxis] * columns[..., np.newaxis, :]


def log_chances(logits: Tensor) -> Tensor:
    """Return the log of the chance that a map's one point is at each place, flattened; and last, that it is nowhere."""
    return F.log_softmax(F.pad(logits.float().flatten(2), (0, 1)), 2)


def chances(logits: Tensor) -> np.ndarray:
    return log_chances(logits)[..., :-1].exp().reshape(logits.shape).cpu().numpy()


def one_point_loss(logits: Tensor, points: np.ndarray, seen: np.ndarray, weights: np.ndarray) -> Tensor:
    """The cross-entropy of maps (windows, points, rows, columns) that hold one point each, with the chance `seen`."""
    wanted = spots(points, logits.shape[2:]).reshape(*points.shape, -1)
    total = wanted.sum(axis=2, keepdims=True)
    wanted *= seen[..., np.newaxis] / np.maximum(total, 1.0)  # a point beyond the edge fades into being nowhere
    wanted = np.concatenate([wanted, 1 - wanted.sum(axis=2, keepdims=True)], axis=2) * weights[..., np.newaxis]
    return -(torch.from_numpy(wanted.astype(np.float32)).to(logits.device) * log_chances(logits)).sum(2).mean()


def centres_of_mass(
    maps: np.ndarray, rows: np.ndarray, columns: np.ndarray, reach: int = _PEAK_REACH
) -> tuple[np.ndarray, np.ndarray]:
    """Return the x + iy in pixels, and the mass, about one place in each of (maps, rows, columns)."""
    steps = np.arange(-reach, reach + 1)
    y, x = rows[:, np.newaxis, np.newaxis] + steps[:, np.newaxis], columns[:, np.newaxis, np.newaxis] + steps
    inside = (y >= 0) & (y < maps.shape[1]) & (x >= 0) & (x < maps.shape[2])
    own = np.arange(len(rows))[:, np.newaxis, np.newaxis] % len(maps)
    mass = maps[own, y.clip(0, maps.shape[1] - 1), x.clip(0, maps.shape[2] - 1)] * inside + 1e-30
    total = mass.sum(axis=(1, 2))
    places = (mass * (x + 1j * y)).sum(axis=(1, 2)) / total
    return (places + 0.5 + 0.5j) * STRIDE - (0.5 + 0.5j), total


def peaks(maps: np.ndarray, reach: int = _PEAK_REACH) -> tuple[np.ndarray, np.ndarray]:
    """Return the one point of each map of chances, to a fraction of a pixel, and the chance that it is there."""
    flat = maps.reshape(-1, *maps.shape[-2:])
    pooled = F.avg_pool2d(torch.from_numpy(flat), 3, 1, 1).flatten(1).argmax(1).numpy()
    places, mass = centres_of_mass(flat, *np.divmod(pooled, flat.shape[2]), reach)
    return places.reshape(maps.shape[:-2]), mass.reshape(maps.shape[:-2]).clip(0, 1)
