"""The parts that the models share: encoders, and a U-Net's decoder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.downloads import downloaded

SMALL = "small"
_SMALL_WIDTHS = (16, 32, 64, 96)
_DECODER_WIDTHS = {1: 8, 2: 16, 4: 32, 8: 64, 16: 96, 32: 128}  # by stride


def unit(inputs: int, outputs: int, stride: int = 1, kernel: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Encoder(nn.Module):
    """Turns a picture into a feature map per stride, up to `deepest`. `weights` is a file, or whether to download."""

    def __init__(self, name: str, deepest: int, weights: Path | bool = False, channels: int = 1) -> None:
        super().__init__()
        self.is_small = name == SMALL
        if self.is_small:
            self.strides = [stride for stride in (2, 4, 8, 16) if stride <= deepest]
            self.widths = list(_SMALL_WIDTHS[: len(self.strides)])
            self.body: nn.Module = nn.ModuleList(
                nn.Sequential(unit(before, width, 2), *(unit(width, width) for _ in range(1 + (width > 32))))
                for before, width in zip([channels, *self.widths], self.widths, strict=False)
            )
        else:
            self.body, self.strides, self.widths = _from_timm(name, deepest, weights, channels)

    def forward(self, planes: Tensor) -> list[Tensor]:
        if not self.is_small:
            return self.body(planes)
        maps = [planes]
        for stage in self.body.children():
            maps.append(stage(maps[-1]))
        return maps[1:]


def _from_timm(name: str, deepest: int, weights: Path | bool, channels: int) -> tuple[nn.Module, list[int], list[int]]:
    import timm

    unknown = InputError(
        "a convolutional timm encoder, such as resnet18.a1_in1k, resnet34 or vgg16", repr(name), "Correct its name."
    )
    if not timm.is_model(name):  # this also keeps a model file from naming a place to download from
        raise unknown
    try:
        with torch.device("meta"):
            info: Any = timm.create_model(name, features_only=True).feature_info
    except (RuntimeError, AttributeError) as error:
        raise unknown from error
    chosen = [index for index, stride in enumerate(info.reduction()) if stride <= deepest]
    strides = [info.reduction()[index] for index in chosen]
    if strides[-1:] != [deepest] or deepest // 2 not in strides:
        raise unknown
    create = partial(timm.create_model, name, features_only=True, in_chans=channels, out_indices=chosen)
    body = _with_weights(name, create, weights)
    return body, strides, body.feature_info.channels()


def _with_weights(name: str, create: Callable[..., Any], weights: Path | bool) -> Any:
    """Create a timm encoder with the weights of a file, with downloaded ones, or with random ones."""
    if not isinstance(weights, Path):
        return downloaded(name, partial(create, pretrained=True)) if weights else create(pretrained=False)
    if weights.suffix != ".safetensors" or not weights.is_file():
        raise InputError("encoder weights as a .safetensors file", f"'{weights}'", "Other formats can run code.")
    try:
        return create(pretrained=True, pretrained_cfg_overlay={"file": str(weights)})
    except Exception as error:  # timm passes on whatever the file's reader raises
        raise InputError(f"weights of {name}", f"others in '{weights.name}'", "Name their encoder.") from error


class Decoder(nn.Module):
    """Climbs from the deepest map to stride `finest`, joining the encoder's maps. Returns a map per stride."""

    def __init__(self, encoder: Encoder, finest: int, least_width: int = 0) -> None:
        super().__init__()
        self.skips = dict(zip(encoder.strides, encoder.widths, strict=True))
        self.widths = {
            stride: max(width, least_width)
            for stride, width in reversed(_DECODER_WIDTHS.items())
            if finest <= stride <= encoder.strides[-1]
        }
        self.stages, below = nn.ModuleList(), 0
        for stride, width in self.widths.items():
            inputs = below + self.skips.get(stride, 1 if stride == 1 else 0)
            first = unit(inputs, width, kernel=3 if stride == 1 else 1)
            self.stages.append(first if stride == 1 else nn.Sequential(first, unit(width, width)))
            below = width

    def forward(self, planes: Tensor, maps: list[Tensor]) -> dict[int, Tensor]:
        skips, outputs = {1: planes} | dict(zip(self.skips, maps, strict=True)), dict[int, Tensor]()
        for stride, stage in zip(self.widths, self.stages, strict=True):
            parts = [F.interpolate(outputs[2 * stride], scale_factor=2)] if outputs else []
            parts += [skips[stride].to(maps[0].dtype)] if stride in skips else []
            outputs[stride] = stage(torch.cat(parts, 1).contiguous(memory_format=torch.channels_last))
        return outputs


class UNet(nn.Module):
    """With a ResNet encoder, this is AlbuNet. Like every network here, it returns a list of maps."""

    def __init__(self, encoder: Encoder, outputs: int) -> None:
        super().__init__()
        self.encoder, self.decoder = encoder, Decoder(encoder, 1)
        self.head = nn.Conv2d(self.decoder.widths[1], outputs, 3, padding=1)

    def forward(self, planes: Tensor) -> list[Tensor]:
        return [self.head(self.decoder(planes, self.encoder(planes))[1])]


def gram(features: Tensor) -> Tensor:
    """Return the mean products of a map's channels, which describe a look wherever it occurs."""
    flat = features.flatten(2).float()
    return flat @ flat.transpose(1, 2) / flat.shape[2]
