"""The network: the first three stages of a ResNet, and a light decoder."""

from pathlib import Path

from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.layers import Decoder, Encoder
from napari_rodent_vision.network.model.levels import PLANES

FINE_MAPS = ("lines", "neurites", "bodies")  # logits, at full size
COARSE_MAPS = ("centres", "others", "astrocytes", "clusters", "log_sizes")  # logits and a size
COARSE_STRIDE = 2  # px
SIZE_UNIT_PX = 22.0  # the map of sizes holds the logarithm of a soma's diameter over this
_DEEPEST_STRIDE = 16  # px; the network then sees about 200 px, which is several somata
_DECODER_WIDTH = 32  # channels, at least
_FIRST_LOGIT = -3.0  # most of a picture is bare dish, and learning starts sooner from there


class CultureNet(nn.Module):
    """Draws the maps of a culture. Nothing is computed at full size, which would double the time."""

    def __init__(self, encoder: str, encoder_weights: Path | bool = False) -> None:
        super().__init__()
        self.encoder = Encoder(encoder, _DEEPEST_STRIDE, encoder_weights, PLANES)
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
