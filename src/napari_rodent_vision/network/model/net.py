"""The network: the first three stages of a ResNet, and a light decoder. It sees about 200 px, or several somata."""

import math
from pathlib import Path

from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.layers import Decoder, Encoder
from napari_rodent_vision.network.model.levels import PLANES
from napari_rodent_vision.network.model.resnet import ResNetStages

FINE_MAPS = ("lines", "neurites", "bodies")  # logits, at full size
COARSE_MAPS = ("centres", "others", "astrocytes", "clusters", "log_sizes")  # logits and a size
COARSE_STRIDE = 2  # px
SIZE_UNIT_PX = 22.0  # the map of sizes holds the logarithm of a soma's diameter over this
_DECODER_WIDTH = 32  # channels, at least
_FIRST_LOGIT = -3.0  # most of a picture is bare dish, and learning starts sooner from there


class CultureNet(nn.Module):
    """Draws the maps of a culture. Nothing is computed at full size, which would double the time."""

    def __init__(self, encoder: str, encoder_weights: Path | bool = False) -> None:
        super().__init__()
        self.encoder = ResNetStages(PLANES)
        if encoder_weights:
            pretrained = Encoder(encoder, self.encoder.strides[-1], encoder_weights, PLANES)
            self.encoder.load_state_dict(pretrained.state_dict())
        self.decoder = Decoder(self.encoder, finest=COARSE_STRIDE, least_width=_DECODER_WIDTH)
        self._fine_channels = len(FINE_MAPS) * COARSE_STRIDE**2
        outputs = self._fine_channels + len(COARSE_MAPS)
        self.head = nn.Conv2d(self.decoder.widths[COARSE_STRIDE], outputs, 3, padding=1)
        assert self.head.bias is not None
        nn.init.constant_(self.head.bias[:-1], _FIRST_LOGIT)

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return the `FINE_MAPS` and the `COARSE_MAPS`."""
        features = self.decoder(planes, self.encoder(planes))
        maps = self.head(features[COARSE_STRIDE]).float()
        fine = F.pixel_shuffle(maps[:, : self._fine_channels], COARSE_STRIDE)
        return [fine, maps[:, self._fine_channels :]]


class InBytes(nn.Module):
    """Gives a network's answers as they are kept: a byte up to `certain` for each logit, and sizes in pixels."""

    def __init__(self, network: nn.Module, certain: int) -> None:
        super().__init__()
        self.network = network
        self._certain = certain

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return the likelihoods of the fine maps, those of the coarse ones, and the logarithms of the sizes."""
        fine, coarse = self.network(planes)
        likelihoods = [(self._certain * logits.sigmoid()).round().byte() for logits in (fine, coarse[:, :-1])]
        return [*likelihoods, (coarse[:, -1:] + math.log(SIZE_UNIT_PX)).half()]
