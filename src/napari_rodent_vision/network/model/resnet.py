"""The first three stages of ResNet-18 (He et al., 2016), under the names that timm gives their weights.

Importing timm would add a third to the time of an ordinary picture, and 0.2 GB. So only training asks it for weights.
"""

from torch import Tensor, nn
from torch.nn import functional as F


class ResNetStages(nn.Module):
    """Turns a picture into four feature maps, with these `strides` and numbers of channels, as an `Encoder` does."""

    strides = (2, 4, 8, 16)
    widths = (64, 64, 128, 256)

    def __init__(self, channels: int) -> None:
        super().__init__()
        stem, first, second, third = self.widths
        layers = {
            "conv1": nn.Conv2d(channels, stem, 7, stride=2, padding=3, bias=False),
            "bn1": nn.BatchNorm2d(stem),
            "layer1": nn.Sequential(_Block(stem, first), _Block(first, first)),
            "layer2": nn.Sequential(_Block(first, second), _Block(second, second)),
            "layer3": nn.Sequential(_Block(second, third), _Block(third, third)),
        }
        self.body = nn.ModuleDict(layers)

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return the feature maps, the finest first."""
        stem = self.body["bn1"](self.body["conv1"](planes)).relu_()
        first = self.body["layer1"](F.max_pool2d(stem, 3, stride=2, padding=1))
        second = self.body["layer2"](first)
        return [stem, first, second, self.body["layer3"](second)]


class _Block(nn.Module):
    """Two convolutions beside a shortcut. A block that widens its input also halves its size."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = 1 if inputs == outputs else 2
        self.conv1 = nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=False)
        self.bn1 = nn.BatchNorm2d(outputs)
        self.conv2 = nn.Conv2d(outputs, outputs, 3, padding=1, bias=False)
        self.bn2 = nn.BatchNorm2d(outputs)
        self.downsample = nn.Sequential()
        if stride > 1:
            self.downsample.extend([nn.Conv2d(inputs, outputs, 1, stride, bias=False), nn.BatchNorm2d(outputs)])

    def forward(self, features: Tensor) -> Tensor:
        change = self.bn1(self.conv1(features)).relu_()
        change = self.bn2(self.conv2(change))
        return change.add_(self.downsample(features)).relu_()
