"""The one training loop."""

import copy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision import __version__
from napari_rodent_vision.errors import Cancelled, InputError, writing
from napari_rodent_vision.learning.card import Card, load_card
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.layers import SMALL
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.learning.store import load_model, placed, save_model, weights_of
from napari_rodent_vision.learning.task import E, Task
from napari_rodent_vision.progress import Progress

_CHECKS = 20  # validations in a run, if they are quick


def train_model(
    kind: str,
    task_class: type[Task[E]],
    load_examples: Callable[[], list[E]],
    path: Path,
    settings: TrainingSettings,
    overwrite: bool,
    progress: Progress,
    log: Log | None = None,
    started: float | None = None,
) -> dict[str, Any]:
    """Train within the time that the settings give, and return what the model's file records.

    The time counts from `started`, by the monotonic clock, or else from now.
    """
    started = started or time.monotonic()
    _check_target(kind, path, settings, overwrite)
    examples = load_examples()
    run, model, device = settings.run, settings.model, best_device(settings.run.device)
    card = load_card(path) if run.resume else _new_card(kind, task_class, examples, settings)
    if run.resume:
        task_class.replan(card, examples)
    held = [example for example in examples if example.name in card.validated_on]
    folds = task_class.splits(examples, run.validation, run.folds, card.settings.get("seed", run.seed))
    if 0 < len(held) < len(examples):  # what it has trained on must not score it
        folds = [([example for example in examples if example.name not in card.validated_on], held)]
    weights, keeper, results = model.encoder_weights or model.pretrained, _Keeper(path), []
    for number, (training, validation) in enumerate(folds):
        progress("Preparing", 0, 1)
        torch.manual_seed(run.seed)
        own = card.model_copy(update={"validated_on": [example.name for example in validation]}, deep=True)
        task = task_class(own, training, validation, weights, device)
        network = load_model(path, task_class, device)[0] if run.resume else placed(task.build(own, weights), device)
        now = time.monotonic()
        deadline = now + (started + 60 * run.minutes - now) / (len(folds) - number)
        scores, stopped = _fit(task, network, settings, deadline, keeper, log or Log(), progress)
        results.append(scores)
        if stopped:
            break
    return keeper.finish(results, task_class.weak)


def _check_target(kind: str, path: Path, settings: TrainingSettings, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError("a name for the model file", f"a folder at '{path}'", "Add a name such as model.safetensors.")
    if settings.run.resume:
        if (found := load_card(path).kind) != kind or settings.run.folds > 1:
            raise InputError(f"one {kind} to resume", f"{settings.run.folds} fold(s) of a {found}", "Start afresh.")
    elif path.exists() and not overwrite:
        raise InputError("a new model file", f"that '{path}' exists", "Go on with --resume, or use --overwrite.")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)


def _new_card(kind: str, task_class: type[Task[E]], examples: list[E], settings: TrainingSettings) -> Card:
    sizes = [example.um_per_px for example in examples if example.um_per_px]
    card = Card.model_validate({"kind": kind, "encoder": settings.model.encoder, "channel": settings.model.channel})
    card.package_version, card.settings = __version__, settings.values()
    card.um_per_px = float(np.median(sizes)) if sizes else None
    task_class.plan(card, examples, settings.model.zoom)
    return card


class _Keeper:
    """Holds the best weights, and keeps them in the file."""

    def __init__(self, path: Path) -> None:
        self.path, self.best = path, -np.inf
        self.kept: tuple[dict[str, Tensor], Card] | None = None

    def offer(self, network: nn.Module, card: Card, merit: float) -> None:
        if self.kept is None or merit >= self.best:
            self.best, self.kept = merit, (weights_of(network), card)
            save_model(self.path, *self.kept)

    def finish(self, folds: list[dict[str, float]], weak: dict[str, float]) -> dict[str, Any]:
        assert self.kept is not None
        weights, card = self.kept
        card.warnings = [
            f"Its score '{name}' on validation is only {card.scores[name]:.2f}. Train for longer, or on more pictures."
            for name, least in weak.items()
            if card.scores.get(name, least) < least
        ]
        if card.validated_on[0].startswith("the right of"):
            card.warnings.append("One picture served for training and, in a strip, for scoring. Others may score less.")
        for name in folds[0] if len(folds) > 1 else ():
            own = [fold[name] for fold in folds if name in fold]
            card.scores |= {f"{name}_folds_mean": float(np.mean(own)), f"{name}_folds_sd": float(np.std(own))}
        save_model(self.path, weights, card)
        return card.model_dump(exclude={"sha256"})


def _optimiser(task: Task, network: nn.Module) -> torch.optim.Optimizer:
    """Set up the optimiser. A pretrained encoder learns more slowly than the new layers."""
    gentle = task.encoder_pace if task.weights and task.card.encoder != SMALL else 1.0
    groups = [
        {"params": [p for name, p in network.named_parameters() if ("encoder" in name.split(".")) == own], "pace": pace}
        for own, pace in ((True, gentle), (False, 1.0))
    ]
    return torch.optim.AdamW(groups, weight_decay=0.02, fused=task.device.type != "mps")


def _fit(
    task: Task,
    network: nn.Module,
    settings: TrainingSettings,
    deadline: float,
    keeper: _Keeper,
    log: Log,
    progress: Progress,
) -> tuple[dict[str, float], bool]:
    """Train until the deadline. Returns the best scores, and whether the user stopped it."""
    limit, random = settings.run.steps, np.random.default_rng([settings.run.seed, task.card.steps])
    optimiser, average = _optimiser(task, network), copy.deepcopy(network).eval()
    checks: list[dict[str, float]] = []
    start, step, share, checked, pause = time.monotonic(), 0, 0.0, (0, 0.0), 0.0

    def check() -> float:
        began = time.monotonic()
        scores, log.preview = task.score(average)
        (log.score_name, merit), scores = next(iter(scores.items())), {k: round(float(v), 4) for k, v in scores.items()}
        log.checks.append((len(log.losses), merit))
        checks.append(scores)
        card = task.card.model_copy(update={"scores": scores, "steps": task.card.steps + step})
        keeper.offer(average, card, merit + task.chance * share)  # within that, later weights are the better bet
        return time.monotonic() - began

    stopped = False
    try:
        pause = check() if settings.run.resume else 0.0
        while not step or (time.monotonic() < deadline - 2 * pause and step != limit):
            share = step / limit if limit else min(1, (time.monotonic() - start) / max(deadline - start, 1e-3))
            note = f", best {log.score_name} {max(score for _, score in log.checks):.3f}" if log.checks else ""
            progress(f"Training{note}", int(1000 * share), 1000)
            rate = (
                task.rate * min(1, (step + 1) / min(30, 0.1 * (limit or 300))) * (0.51 + 0.49 * np.cos(np.pi * share))
            )
            log.losses.append(_step(task, network, optimiser, rate, random))
            step += 1
            _blend(average, network, max(0.01, 4 / (step + 3)))
            if share - checked[1] >= max(1 / _CHECKS, 0 if limit else 12 * pause / max(deadline - start, 1e-3)):
                checked, pause = (step, share), check()
    except (Cancelled, KeyboardInterrupt):
        if not step and keeper.kept is None:
            raise
        stopped = True
    if step != checked[0] or not checks:
        check()
    return max(checks, key=lambda scores: next(iter(scores.values()))), stopped


def _step(
    task: Task, network: nn.Module, optimiser: torch.optim.Optimizer, rate: float, random: np.random.Generator
) -> float:
    for group in optimiser.param_groups:
        group["lr"] = float(rate) * group["pace"]
    with torch.autocast(task.device.type, torch.bfloat16, enabled=_has_bfloat16(task.device)):
        loss = task.next_loss(network.train(), random)
    optimiser.zero_grad()
    loss.backward()
    if torch.isfinite(nn.utils.clip_grad_norm_(network.parameters(), 5.0)):
        optimiser.step()
    return loss.item()


def _has_bfloat16(device: torch.device) -> bool:
    """Tell whether to train in half precision.

    Half precision doubles the speed where the processor has it, and is far slower where it is emulated.
    """
    capabilities: Callable[[], Any] = getattr(torch.cpu, "get_capabilities", dict)
    return device.type == "cpu" and any(capabilities().get(name) for name in ("avx512_bf16", "amx_bf16"))


@torch.no_grad()
def _blend(average: nn.Module, network: nn.Module, weight: float) -> None:
    """Move the averaged weights towards the current ones.

    What is scored and kept is a running mean of the weights, which is steadier than those of any one step.
    """
    for mean, now in zip(average.state_dict().values(), network.state_dict().values(), strict=True):
        if mean.is_floating_point():
            mean.lerp_(now, weight)
