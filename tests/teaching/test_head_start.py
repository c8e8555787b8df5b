import pytest
import torch

from napari_rodent_vision.learning.card import PointsCard, load_card
from napari_rodent_vision.network.model.maps import SHIPPED, load_network
from napari_rodent_vision.teaching.head_start import CellsFromGeneralist


@pytest.mark.slow
def test_a_new_model_of_cells_sees_a_grey_picture_as_the_generalist_does(monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    card = load_card(SHIPPED).model_copy(update={"points": PointsCard(names=["neuron"])})
    pupil = CellsFromGeneralist.build(card, encoder_weights=True).eval()
    grey = torch.rand(1, 1, 64, 64)
    with torch.no_grad():
        expected = load_network().encoder(grey.expand(-1, 3, -1, -1))[-1]
        torch.testing.assert_close(pupil.encoder(grey)[-1], expected, atol=0.02, rtol=0.02)
