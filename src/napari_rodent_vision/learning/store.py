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


def weights_of(network: nn.Module) -> dict[str, Tensor]:
    """Return a copy of a network's weights on the CPU, which further training leaves as it is."""
    weights = {}
    for name, value in network.state_dict().items():
        weights[name] = value.detach().cpu().clone(memory_format=torch.contiguous_format)
    return weights


def save_model(path: Path, weights: dict[str, Tensor], card: Card) -> None:
    """Write a model's file, whole or not at all. The stored card gets the hash of the weights."""
    card = card.model_copy(update={"sha256": _sha256(weights)})
    header = {CARD_KEY: card.model_dump_json()}
    with writing(path), staged_file(path) as staging:
        staging.write_bytes(save(weights, header))


def load_model(path: Path, task: type[Task], device: torch.device) -> tuple[nn.Module, Card]:
    """Return a stored network, ready to run on the device, and its card. A damaged file is refused."""
    card = load_card(path)
    network = task.build(card)
    try:
        weights = load(path.read_bytes())  # not mapped, so that Windows lets a resumed run replace the file
        if _sha256(weights) != card.sha256 or not task.is_whole(card):
            raise damaged(path)
        network.load_state_dict(weights)
    except (SafetensorError, RuntimeError, TypeError) as error:
        raise damaged(path) from error
    return on_device(network, device).eval(), card


def on_device(network: nn.Module, device: torch.device) -> nn.Module:
    """Move a network to a device, with the channels last in memory."""
    return network.to(device).to(memory_format=torch.channels_last)


def _sha256(weights: dict[str, Tensor]) -> str:
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(weights[name].numpy().tobytes())
    return digest.hexdigest()
