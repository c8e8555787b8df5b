"""Teaching cells, with an encoder that starts as the generalist's and so knows cultures already."""

from pathlib import Path

from safetensors.torch import load
from torch import nn

from napari_rodent_vision.learning.card import Card, load_card
from napari_rodent_vision.learning.points.cells import Cells
from napari_rodent_vision.network.model.maps import SHIPPED

_FIRST_LAYER = "encoder.body.conv1.weight"


class CellsFromGeneralist(Cells):
    """As `Cells`. Where that would download ImageNet's weights for the generalist's encoder, this takes its own."""

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return a network with a map for the density, and one for each kind."""
        if encoder_weights is not True or card.encoder != load_card(SHIPPED).encoder:
            return Cells.build(card, encoder_weights)
        network = Cells.build(card)
        weights = {name: value for name, value in load(SHIPPED.read_bytes()).items() if name.startswith("encoder.")}
        weights[_FIRST_LAYER] = weights[_FIRST_LAYER].sum(dim=1, keepdim=True)  # it sees grey as three equal planes
        network.load_state_dict(weights, strict=False)
        return network
