"""One step of learning, the rate at which it is taken, and the running mean of the weights."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import nn

from napari_rodent_vision.learning.layers import SMALL
from napari_rodent_vision.learning.task import Task

_WEIGHT_DECAY = 0.02
_MOST_GRADIENT = 5.0  # the norm to which a larger gradient is cut
_WARM_UP_STEPS = 30  # over which the learning rate rises at first
_WARM_UP_SHARE = 0.1  # of a run's steps, if that is fewer
_COSINE_MEAN = 0.51  # with the amplitude, this takes the rate from all of the task's down to 2 % of it
_COSINE_AMPLITUDE = 0.49
_AVERAGING_STEPS = 4  # a new step weighs as much in the running mean as this many would in a plain one
_LEAST_AVERAGING_WEIGHT = 0.01  # of a new step, so that the mean follows about the last hundred


class Optimiser:
    """Teaches a network its task, step by step, with AdamW.

    `average` is a copy of the network that holds a running mean of its weights. That is what is scored and kept,
    since it is steadier than the weights of any one step. `steps` counts the steps that have been taken.
    """

    def __init__(self, task: Task, network: nn.Module, step_limit: int | None) -> None:
        self._task = task
        self._network = network
        groups = _parameter_groups(task, network)
        self._adamw = torch.optim.AdamW(groups, weight_decay=_WEIGHT_DECAY, fused=task.device.type != "mps")
        self._warm_up_steps: float = _WARM_UP_STEPS
        if step_limit:
            self._warm_up_steps = min(_WARM_UP_STEPS, _WARM_UP_SHARE * step_limit)
        self.average = copy.deepcopy(network).eval()
        self.steps = 0

    def step(self, share_done: float, random: np.random.Generator) -> float:
        """Learn from one random batch, at a moment when this share of the run is done. Returns the loss."""
        rate = self._learning_rate(share_done)
        for group in self._adamw.param_groups:
            group["lr"] = rate * group["pace"]

        device = self._task.device
        with torch.autocast(device.type, torch.bfloat16, enabled=_has_bfloat16(device)):
            loss = self._task.next_loss(self._network.train(), random)
        self._adamw.zero_grad()
        loss.backward()
        gradient_norm = nn.utils.clip_grad_norm_(self._network.parameters(), _MOST_GRADIENT)
        if torch.isfinite(gradient_norm):
            self._adamw.step()
        self.steps += 1
        self._update_average()
        return loss.item()

    def _learning_rate(self, share_done: float) -> float:
        """Return a rate that rises during the warm-up, and falls along a cosine over the run."""
        warm_up = min(1, (self.steps + 1) / self._warm_up_steps)
        decay = _COSINE_MEAN + _COSINE_AMPLITUDE * np.cos(np.pi * share_done)
        return float(self._task.learning_rate * warm_up * decay)

    @torch.no_grad()
    def _update_average(self) -> None:
        """Move the averaged weights towards the current ones: all the way at the first step, and then ever less."""
        weight = _AVERAGING_STEPS / (self.steps + _AVERAGING_STEPS - 1)
        weight = max(_LEAST_AVERAGING_WEIGHT, weight)
        means = self.average.state_dict().values()
        currents = self._network.state_dict().values()
        for mean, current in zip(means, currents, strict=True):
            if mean.is_floating_point():
                mean.lerp_(current, weight)


def _parameter_groups(task: Task, network: nn.Module) -> list[dict[str, Any]]:
    """Group the parameters by their `pace`. A pretrained encoder learns more slowly than the new layers."""
    of_encoder = []
    of_new_layers = []
    for name, parameter in network.named_parameters():
        if "encoder" in name.split("."):
            of_encoder.append(parameter)
        else:
            of_new_layers.append(parameter)
    is_pretrained = task.encoder_weights and task.card.encoder != SMALL
    encoder_pace = task.encoder_pace if is_pretrained else 1.0
    return [{"params": of_encoder, "pace": encoder_pace}, {"params": of_new_layers, "pace": 1.0}]


def _has_bfloat16(device: torch.device) -> bool:
    """Tell whether to train in half precision.

    Half precision doubles the speed where the processor has it, and is far slower where it is emulated.
    """
    if device.type != "cpu":
        return False
    capabilities: Callable[[], Any] = getattr(torch.cpu, "get_capabilities", dict)
    return any(capabilities().get(name) for name in ("avx512_bf16", "amx_bf16"))
