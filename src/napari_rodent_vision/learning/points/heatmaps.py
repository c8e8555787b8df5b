"""A network that answers with a heat map per kind of point, and the way between points and such maps.

A point is x + iy in pixels of the picture. A map is coarser than the picture, and its elements are called places.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.layers import Encoder, channels_last, conv_block

STRIDE = 2  # px of the picture per place of a map
_FINEST = 4  # the stride at which features are joined; each of its places answers for 2 x 2 of the map
_UPSAMPLING = _FINEST // STRIDE
_WIDTH = 48  # channels
_SPOT_SIGMA = 1.0  # places: the SD of a taught spot, wide enough for its mean to lie between places
_PEAK_REACH = 3  # places about a peak that count towards it: three times the width of the spots that are taught
_HALF_PIXEL = 0.5 + 0.5j  # from a pixel's corner to its centre
_OFF_THE_MAP = -1e4  # places: where a point that is not known is put


class HeatMaps(nn.Module):
    """A feature pyramid that sums the encoder's maps from coarse to fine, and gives `outputs` maps of logits.

    At first each place holds a point with the log odds `prior`.
    """

    def __init__(self, encoder: Encoder, outputs: int, prior: float) -> None:
        super().__init__()
        self.encoder = encoder
        widths = [width for stride, width in zip(encoder.strides, encoder.widths, strict=True) if stride >= _FINEST]
        self.lateral = nn.ModuleList(conv_block(width, _WIDTH, kernel=1) for width in reversed(widths))
        self.smooth = nn.ModuleList(conv_block(_WIDTH, _WIDTH) for _ in widths[1:])
        self.head = nn.Conv2d(_WIDTH, outputs * _UPSAMPLING**2, 1)
        nn.init.constant_(self.head.get_parameter("bias"), prior)

    def forward(self, pictures: Tensor) -> list[Tensor]:
        """Return a list with one tensor of logits, (pictures, outputs, rows, columns)."""
        deepest, *finer = reversed(self.encoder(pictures))
        joined = self.lateral[0](deepest)
        for features, lateral, smooth in zip(finer, self.lateral[1:], self.smooth, strict=False):
            enlarged = F.interpolate(joined, features.shape[2:], mode="bilinear")
            joined = smooth(enlarged + lateral(features))
        return [F.pixel_shuffle(self.head(joined), _UPSAMPLING)]


def as_batch(windows: list[np.ndarray], device: torch.device) -> Tensor:
    """Return standardised windows of (channels, rows, columns) as one tensor on the device."""
    batch = torch.from_numpy(np.stack(windows))
    return channels_last(batch.to(device))


def on_map(points: np.ndarray) -> np.ndarray:
    """Return where points of the picture lie on a map.

    >>> on_map(np.array([0.5 + 4.5j])).tolist()
    [2j]
    """
    return (points + _HALF_PIXEL) / STRIDE - _HALF_PIXEL


def in_picture(places: np.ndarray) -> np.ndarray:
    """Return where places of a map lie in the picture."""
    return (places + _HALF_PIXEL) * STRIDE - _HALF_PIXEL


def spots(points: np.ndarray, shape: tuple[int, ...], sigma: float = _SPOT_SIGMA) -> np.ndarray:
    """Return a map of `shape` per point, with a Gaussian spot of height 1 on it. That of a NaN is empty."""
    places = np.nan_to_num(on_map(points), nan=_OFF_THE_MAP)
    rows, columns = shape
    down = _bell_curves(places.imag, rows, sigma)
    across = _bell_curves(places.real, columns, sigma)
    return down[..., :, np.newaxis] * across[..., np.newaxis, :]


def _bell_curves(middles: np.ndarray, length: int, sigma: float) -> np.ndarray:
    """Return a Gaussian of height 1 about each middle, along a new last axis."""
    distances = (np.arange(length) - middles[..., np.newaxis]) / sigma
    return np.exp(-0.5 * distances**2).astype(np.float32)


def _log_chances(logits: Tensor) -> Tensor:
    """Return the log of the chance that a map's one point is at each place, flattened; and last, that it is nowhere."""
    flat = logits.float().flatten(2)
    with_nowhere = F.pad(flat, (0, 1))  # whose logit is 0
    return F.log_softmax(with_nowhere, dim=2)


def chances(logits: Tensor) -> np.ndarray:
    """Return the chance that each map's one point is at each place. What a map's sum lacks of 1 is for nowhere."""
    on_the_map = _log_chances(logits)[..., :-1].exp()
    return on_the_map.reshape(logits.shape).cpu().numpy()


def one_point_loss(logits: Tensor, points: np.ndarray, visibility: np.ndarray, weights: np.ndarray) -> Tensor:
    """Return the cross-entropy of maps (windows, points, rows, columns) that hold one point each.

    The other three are (windows, points). `visibility` is the chance that a point is there to be seen.
    """
    somewhere = spots(points, logits.shape[2:]).reshape(*points.shape, -1)
    mass = somewhere.sum(axis=2, keepdims=True)
    somewhere *= visibility[..., np.newaxis] / np.maximum(mass, 1.0)  # a point beyond the edge fades into being nowhere
    nowhere = 1 - somewhere.sum(axis=2, keepdims=True)
    target = np.concatenate([somewhere, nowhere], axis=2) * weights[..., np.newaxis]
    target_on_device = torch.from_numpy(target.astype(np.float32)).to(logits.device)
    return -(target_on_device * _log_chances(logits)).sum(dim=2).mean()


def centres_of_mass(
    maps: np.ndarray, rows: np.ndarray, columns: np.ndarray, reach: int = _PEAK_REACH
) -> tuple[np.ndarray, np.ndarray]:
    """Return the centre of mass as a point of the picture, and the mass, within `reach` of some places.

    `maps` is (maps, rows, columns). There is either one map for each of the places, or one for all.
    """
    map_count, height, width = maps.shape
    steps = np.arange(-reach, reach + 1)
    # The next three broadcast to (places, steps down, steps across).
    map_index = np.arange(len(rows)).reshape(-1, 1, 1) % map_count
    y = rows.reshape(-1, 1, 1) + steps[:, np.newaxis]
    x = columns.reshape(-1, 1, 1) + steps

    y_on_map = y.clip(0, height - 1)
    x_on_map = x.clip(0, width - 1)
    inside = (y == y_on_map) & (x == x_on_map)
    mass = maps[map_index, y_on_map, x_on_map] * inside + 1e-30
    total = mass.sum(axis=(1, 2))
    moment = (mass * (x + 1j * y)).sum(axis=(1, 2))
    return in_picture(moment / total), total


def peaks(maps: np.ndarray, reach: int = _PEAK_REACH) -> tuple[np.ndarray, np.ndarray]:
    """Return the one point of each map of chances, to a fraction of a pixel, and the chance that it is there.

    `maps` is (..., rows, columns), and both results have the shape of its leading axes.
    """
    *leading, height, width = maps.shape
    stack = maps.reshape(-1, height, width)
    smooth = F.avg_pool2d(torch.from_numpy(stack), kernel_size=3, stride=1, padding=1)
    highest = smooth.flatten(1).argmax(dim=1).numpy()
    rows, columns = np.divmod(highest, width)
    points, mass = centres_of_mass(stack, rows, columns, reach)
    return points.reshape(leading), mass.reshape(leading).clip(0, 1)
