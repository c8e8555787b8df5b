"""A U-Net of partial convolutions, which draws what lies in the holes of a picture (Liu et al. 2018).

Beside each map goes a mask `seen`, of shape (pictures, 1, rows, columns), which is 1 outside the holes.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.layers import channels_last, conv_block

_WIDTHS = (24, 48, 64, 96)  # channels at the strides 2, 4, 8 and 16
_FIRST_KERNEL = 7  # px
_LEAST_SEEN_SHARE = 0.1  # of a kernel's pixels; with fewer, its output is scaled up no further
_DIRECTIONS = 16  # of the lines through a hidden pixel, over half a turn
_RAY_LENGTH = 24  # px that are searched each way
_OPACITY = 0.25  # share of what is left of a ray that each seen pixel takes
_LINE_MAPS = 2  # the dark lines and the bright ones


class PartialConvolution(nn.Module):
    """Convolves the seen pixels alone, scaled up for those that are not. A pixel that had any in reach is then seen."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self._kernel = kernel
        self._stride = stride
        self._padding = kernel // 2
        self.convolution = nn.Conv2d(inputs, outputs, kernel, stride, self._padding, bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, features: Tensor, seen: Tensor) -> tuple[Tensor, Tensor]:
        """Return the new features, and where they are seen."""
        seen_share = F.avg_pool2d(seen, self._kernel, self._stride, self._padding)
        output = self.convolution(features * seen.to(features.dtype))
        now_seen = (seen_share > 0).float()
        gain = now_seen / seen_share.clamp(min=_LEAST_SEEN_SHARE)
        output = self.norm(output * gain.to(output.dtype))
        return F.relu(output), now_seen


@torch.no_grad()
def facing_lines(plane: Tensor, seen: Tensor) -> Tensor:
    """Return per hidden pixel the darkest and the brightest value that is seen on both sides along one straight line.

    Each side is a partial convolution with a fixed ray. From minutes of training, a network does not find this out.
    """
    border = (_RAY_LENGTH,) * 4
    padded_values = F.pad(plane * seen, border)
    padded_seen = F.pad(seen, border)
    darkest = torch.zeros(plane.shape, device=plane.device)
    brightest = torch.zeros(plane.shape, device=plane.device)
    for angle in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        direction = np.array([np.sin(angle), np.cos(angle)])
        ahead = _first_seen(plane, padded_values, padded_seen, direction)
        behind = _first_seen(plane, padded_values, padded_seen, -direction)
        darkest = darkest.minimum(torch.maximum(ahead, behind))
        brightest = brightest.maximum(torch.minimum(ahead, behind))
    return torch.cat([darkest, brightest], dim=1) * (1 - seen)


def _first_seen(plane: Tensor, padded_values: Tensor, padded_seen: Tensor, direction: np.ndarray) -> Tensor:
    """Return per pixel of a plane a blend of the first values that a ray meets in a `direction` of (down, right)."""
    rows, columns = plane.shape[2:]
    distances = np.arange(1, _RAY_LENGTH + 1)
    steps = np.outer(distances, direction).round().astype(int)
    blend = torch.zeros_like(plane)
    ray_left = torch.ones_like(plane)
    for top, left in _RAY_LENGTH + steps:
        shifted = np.s_[..., top : top + rows, left : left + columns]
        blend.addcmul_(ray_left, padded_values[shifted], value=_OPACITY)
        ray_left.addcmul_(ray_left, padded_seen[shifted], value=-_OPACITY)
    return blend


class PartialUNet(nn.Module):
    """Draws a whole plane from what is seen of it, guided by the lines that face each other across its holes."""

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList()
        for inputs, width in pairwise((1, *_WIDTHS)):
            kernel = _FIRST_KERNEL if inputs == 1 else 3
            halving = PartialConvolution(inputs, width, kernel, stride=2)
            refining = PartialConvolution(width, width, 3, stride=1)
            self.down.append(nn.ModuleList([halving, refining]))
        self.up = nn.ModuleList()
        for width_below, width in pairwise(reversed(_WIDTHS)):
            inputs = width_below + width + 1  # with the skip connection and the mask
            self.up.append(nn.Sequential(conv_block(inputs, width), conv_block(width, width)))
        outputs = 1 + _LINE_MAPS  # the drawing, and the trust in each map of lines
        self.last = nn.Conv2d(_WIDTHS[0], outputs * 2 * 2, 3, padding=1)  # for 2 x 2 pixels each
        self.guided = conv_block(_LINE_MAPS, _WIDTHS[0], stride=2, kernel=5)

    def forward(self, given: Tensor) -> list[Tensor]:
        """Return a list with the drawn plane. `given` has two channels: the plane, and 1 where it is seen."""
        plane = given[:, :1]
        seen = given[:, 1:]
        lines = facing_lines(plane, seen)
        features = self._decoded(self._encoded(plane, seen, lines), seen)
        outputs = F.pixel_shuffle(self.last(features), 2)
        drawn, trust = outputs.split([1, _LINE_MAPS], dim=1)
        trusted_lines = 2 * trust.sigmoid() * lines
        return [drawn + trusted_lines.sum(dim=1, keepdim=True)]

    def _encoded(self, features: Tensor, seen: Tensor, lines: Tensor) -> list[Tensor]:
        """Return a map per stride, the finest first. The lines join the first."""
        maps: list[Tensor] = []
        for stage in self.down:
            for layer in stage.children():
                features, seen = layer(features, seen)
            if not maps:
                features = features + self.guided(lines)
            maps.append(features)
        return maps

    def _decoded(self, maps: list[Tensor], seen: Tensor) -> Tensor:
        """Climb from the deepest map to the finest. Each stage is also told where the holes are."""
        features, *skips = reversed(maps)
        for stage, skip in zip(self.up, skips, strict=True):
            rows, columns = skip.shape[2:]
            seen_share = F.adaptive_avg_pool2d(seen, (rows, columns)).to(skip.dtype)
            enlarged = F.interpolate(features, scale_factor=2)
            joined = torch.cat([enlarged, skip, seen_share], dim=1)
            features = stage(channels_last(joined))
        return features
