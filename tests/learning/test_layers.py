from copy import deepcopy

import torch
from torch import nn

from napari_rodent_vision.learning.layers import fold_normalisations
from napari_rodent_vision.network.model.net import CultureNet


def test_a_network_answers_the_same_with_its_normalisations_folded():
    torch.manual_seed(0)
    network = CultureNet("resnet18")
    planes = torch.randn(2, 3, 64, 64)
    for _ in range(5):  # so that each normalisation has statistics of its own
        network(3 * planes + 1)
    folded = deepcopy(network.eval())
    fold_normalisations(folded)
    assert not any(isinstance(layer, nn.BatchNorm2d) for layer in folded.modules())
    with torch.no_grad():
        torch.testing.assert_close(folded(planes), network(planes), atol=1e-4, rtol=1e-4)
