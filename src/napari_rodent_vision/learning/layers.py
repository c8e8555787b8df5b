"""The parts that the models share: encoders, and a U-Net's decoder.

A map is a tensor of (pictures, channels, rows, columns). Its stride is the number of pixels per row or column.
The names of the modules' attributes are the keys of stored weights, so they must stay.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.nn.utils import fuse_conv_bn_eval

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.downloads import downloaded

SMALL = "small"  # the name of the encoder that needs no download
_SMALL_WIDTHS = {2: 16, 4: 32, 8: 64, 16: 96}  # channels by stride
_NARROW = 32  # channels; a wider stage of the small encoder has three convolutions, and not two
_DECODER_WIDTHS = {32: 128, 16: 96, 8: 64, 4: 32, 2: 16, 1: 8}  # channels by stride


def conv_block(inputs: int, outputs: int, stride: int = 1, kernel: int = 3) -> nn.Sequential:
    """Return a convolution from `inputs` to `outputs` channels, with batch normalisation and a ReLU."""
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, padding=kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def fold_normalisations(network: nn.Module) -> None:
    """Fold each batch normalisation into the convolution that is declared before it, for a network that only answers.

    That spares a pass over each map, and its memory. The network can then be neither trained nor stored.
    """
    for module in list(network.modules()):
        for (name, layer), (next_name, next_layer) in pairwise(list(module.named_children())):
            if isinstance(layer, nn.Conv2d) and isinstance(next_layer, nn.BatchNorm2d):
                module.add_module(name, fuse_conv_bn_eval(layer, next_layer))
                module.add_module(next_name, nn.Identity())


class Encoder(nn.Module):
    """Turns a picture into a feature map per stride, up to `deepest`. `weights` is a file, or whether to download.

    `strides` and `widths` list the stride and the number of channels of each map, the finest first.
    """

    def __init__(self, name: str, deepest: int, weights: Path | bool = False, channels: int = 1) -> None:
        super().__init__()
        self.is_small = name == SMALL
        self.body: Any
        if self.is_small:
            self.strides = [stride for stride in _SMALL_WIDTHS if stride <= deepest]
            self.widths = [_SMALL_WIDTHS[stride] for stride in self.strides]
            self.body = _small_stages(channels, self.widths)
        else:
            self.strides = _timm_strides(name, deepest)
            self.body = _timm_stages(name, len(self.strides), weights, channels)
            self.widths = self.body.feature_info.channels()

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return the feature maps, the finest first."""
        if not self.is_small:
            return self.body(planes)
        maps = []
        features = planes
        for stage in self.body:
            features = stage(features)
            maps.append(features)
        return maps


def _small_stages(channels: int, widths: list[int]) -> nn.ModuleList:
    """Return the stages of the small encoder, each of which halves the size."""
    stages = nn.ModuleList()
    for inputs, width in pairwise([channels, *widths]):
        stage = nn.Sequential(conv_block(inputs, width, stride=2), conv_block(width, width))
        if width > _NARROW:
            stage.append(conv_block(width, width))
        stages.append(stage)
    return stages


def _timm_strides(name: str, deepest: int) -> list[int]:
    """Return the strides of a timm encoder's maps up to `deepest`. One that lacks the last two is refused."""
    import timm

    unknown = InputError(
        "a convolutional timm encoder, such as resnet18.a1_in1k, resnet34 or vgg16", repr(name), "Correct its name."
    )
    if not timm.is_model(name):  # this also keeps a model file from naming a place to download from
        raise unknown
    try:
        with torch.device("meta"):
            feature_info: Any = timm.create_model(name, features_only=True).feature_info
    except (RuntimeError, AttributeError) as error:
        raise unknown from error
    strides = [stride for stride in feature_info.reduction() if stride <= deepest]
    if strides[-1:] != [deepest] or deepest // 2 not in strides:
        raise unknown
    return strides


def _timm_stages(name: str, map_count: int, weights: Path | bool, channels: int) -> nn.Module:
    """Return a timm encoder that gives its first `map_count` maps. timm lists them from the finest on."""
    import timm

    create = partial(timm.create_model, name, features_only=True, in_chans=channels, out_indices=list(range(map_count)))
    if isinstance(weights, Path):
        return _with_weights_of(weights, name, create)
    if weights:
        return downloaded(name, partial(create, pretrained=True))
    return create(pretrained=False)


def _with_weights_of(file: Path, name: str, create: Callable[..., nn.Module]) -> nn.Module:
    """Create a timm encoder with the weights of the user's file."""
    if file.suffix != ".safetensors" or not file.is_file():
        raise InputError("encoder weights as a .safetensors file", f"'{file}'", "Other formats can run code.")
    try:
        return create(pretrained=True, pretrained_cfg_overlay={"file": str(file)})
    except Exception as error:  # timm passes on whatever the file's reader raises
        raise InputError(f"weights of {name}", f"others in '{file.name}'", "Name their encoder.") from error


class HasMaps(Protocol):
    """What a decoder asks of an encoder."""

    @property
    def strides(self) -> Sequence[int]:
        """The stride of each of its maps, the finest first."""

    @property
    def widths(self) -> Sequence[int]:
        """The number of channels of each."""


class Decoder(nn.Module):
    """Climbs from the deepest map to stride `finest`, joining the encoder's maps as skip connections.

    `widths` gives the number of channels of its maps by stride, the deepest first.
    """

    def __init__(self, encoder: HasMaps, finest: int, least_width: int = 0) -> None:
        super().__init__()
        encoder_widths = dict(zip(encoder.strides, encoder.widths, strict=True))
        self._skip_strides = list(encoder_widths)
        skip_widths = {1: 1} | encoder_widths  # at stride 1 the plane itself is joined, unless the encoder has a map

        self.widths: dict[int, int] = {}
        for stride, width in _DECODER_WIDTHS.items():
            if finest <= stride <= encoder.strides[-1]:
                self.widths[stride] = max(width, least_width)

        self.stages = nn.ModuleList()
        width_below = 0
        for stride, width in self.widths.items():
            inputs = width_below + skip_widths.get(stride, 0)
            self.stages.append(_decoder_stage(inputs, width, stride))
            width_below = width

    def forward(self, planes: Tensor, maps: list[Tensor]) -> dict[int, Tensor]:
        """Return a map per stride, from the planes and the encoder's maps of them."""
        skips = {1: planes} | dict(zip(self._skip_strides, maps, strict=True))
        outputs: dict[int, Tensor] = {}
        for stride, stage in zip(self.widths, self.stages, strict=True):
            parts = []
            if outputs:
                parts.append(F.interpolate(outputs[2 * stride], scale_factor=2))
            if stride in skips:
                parts.append(skips[stride].to(maps[0].dtype))
            outputs[stride] = stage(channels_last(torch.cat(parts, dim=1)))
        return outputs


def _decoder_stage(inputs: int, width: int, stride: int) -> nn.Sequential:
    if stride == 1:
        return conv_block(inputs, width)
    return nn.Sequential(conv_block(inputs, width, kernel=1), conv_block(width, width))


class UNet(nn.Module):
    """An encoder and a decoder back to full size. With a ResNet encoder, this is AlbuNet."""

    def __init__(self, encoder: Encoder, outputs: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.decoder = Decoder(encoder, finest=1)
        self.head = nn.Conv2d(self.decoder.widths[1], outputs, 3, padding=1)

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return one map of logits at full size. Like every network here, it returns its maps in a list."""
        maps = self.decoder(planes, self.encoder(planes))
        return [self.head(maps[1])]


def channels_last(maps: Tensor) -> Tensor:
    """Return the same maps, laid out in memory as the networks' weights are."""
    return maps.contiguous(memory_format=torch.channels_last)


def frozen(network: nn.Module, device: torch.device) -> nn.Module:
    """Put a network on a device to judge pictures there, without learning."""
    return network.to(device).eval().requires_grad_(False)


def gram(features: Tensor) -> Tensor:
    """Return the Gram matrix: the mean products of a map's channels, which describe a look wherever it occurs."""
    flat = features.flatten(2).float()
    return flat @ flat.transpose(1, 2) / flat.shape[2]
