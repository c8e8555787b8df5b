"""A model as one safetensors file: the weights, with the card in its header."""

import hashlib
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor, nn

from napari_rodent_vision.errors import writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.learning.card import CARD_KEY, Card, damaged, load_card
from napari_rodent_vision.learning.task import Task


def _digest(weights: dict[str, Tensor]) -> str:
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(weights[name].numpy().tobytes())
    return digest.hexdigest()


def weights_of(network: nn.Module) -> dict[str, Tensor]:
    return {
        name: value.detach().cpu().clone(memory_format=torch.contiguous_format)
        for name, value in network.state_dict().items()
    }


def save_model(path: Path, weights: dict[str, Tensor], card: Card) -> None:
    card = card.model_copy(update={"sha256": _digest(weights)})
    with writing(path), staged_file(path) as staging:
        staging.write_bytes(save(weights, {CARD_KEY: card.model_dump_json()}))


def load_model(path: Path, task: type[Task], device: torch.device) -> tuple[nn.Module, Card]:
    card = load_card(path)
    network = task.build(card)
    try:
        weights = load(path.read_bytes())  # not mapped, so that Windows lets a resumed run replace the file
        if _digest(weights) != card.sha256 or not task.is_whole(card):
            raise damaged(path)
        network.load_state_dict(weights)
    except (SafetensorError, RuntimeError, TypeError) as error:
        raise damaged(path) from error
    return placed(network, device).eval(), card


def placed(network: nn.Module, device: torch.device) -> nn.Module:
    return network.to(device).to(memory_format=torch.channels_last)
