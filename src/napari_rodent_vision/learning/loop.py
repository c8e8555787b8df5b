"""The one training loop: steps until the time is up, with validations between them."""

import time

import numpy as np
from torch import nn

from napari_rodent_vision.errors import Cancelled
from napari_rodent_vision.learning.checkpoint import Checkpoint
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.learning.optimiser import Optimiser
from napari_rodent_vision.learning.settings import Run
from napari_rodent_vision.learning.task import Task
from napari_rodent_vision.progress import Progress

_VALIDATIONS = 20  # in a run, if they are quick
_VALIDATION_SPACING = 12  # times its own duration lies between a slow validation and the next
_RESERVED_VALIDATIONS = 2  # the steps end in time for this many before the deadline
_PROGRESS_TICKS = 1000  # of a whole run
_SHORTEST_RUN = 1e-3  # s, for a deadline that has passed before the run begins


class TrainingLoop:
    """Trains one network on one fold, until a `deadline` by the monotonic clock or until the limit on steps."""

    def __init__(
        self, task: Task, network: nn.Module, settings: Run, deadline: float, checkpoint: Checkpoint, log: Log
    ) -> None:
        self.was_stopped = False  # by the user
        self._task = task
        self._settings = settings
        self._checkpoint = checkpoint
        self._log = log
        self._optimiser = Optimiser(task, network, settings.steps)
        self._random = np.random.default_rng([settings.seed, task.card.steps])

        self._start = time.monotonic()
        self._deadline = deadline
        self._duration = max(deadline - self._start, _SHORTEST_RUN)
        self._share_done = 0.0  # when the latest step began

        self._all_scores: list[dict[str, float]] = []
        self._validated_step = 0
        self._validated_share = 0.0
        self._validation_time = 0.0  # s

    def run(self, progress: Progress) -> dict[str, float]:
        """Train, and return the scores of the best validation. Cancelling keeps what has been learnt so far."""
        try:
            if self._settings.resume:
                self._validate()
            while self._goes_on():
                self._step(progress)
                if self._is_validation_due():
                    self._validate()
        except (Cancelled, KeyboardInterrupt):
            if not self._optimiser.steps and self._checkpoint.is_empty:
                raise
            self.was_stopped = True
        if self._optimiser.steps != self._validated_step or not self._all_scores:
            self._validate()
        return max(self._all_scores, key=_deciding_score)

    def _goes_on(self) -> bool:
        """Tell whether to take another step. The first is always taken."""
        steps = self._optimiser.steps
        if not steps:
            return True
        reserve = _RESERVED_VALIDATIONS * self._validation_time
        return time.monotonic() < self._deadline - reserve and steps != self._settings.steps

    def _step(self, progress: Progress) -> None:
        """Report how far the run has come, by its steps if they are limited and else by the clock, and take a step."""
        if self._settings.steps:
            self._share_done = self._optimiser.steps / self._settings.steps
        else:
            elapsed = time.monotonic() - self._start
            self._share_done = min(1, elapsed / self._duration)
        progress(self._status(), int(_PROGRESS_TICKS * self._share_done), _PROGRESS_TICKS)
        loss = self._optimiser.step(self._share_done, self._random)
        self._log.losses.append(loss)

    def _status(self) -> str:
        if not self._log.checks:
            return "Training"
        best = max(score for _, score in self._log.checks)
        return f"Training, best {self._log.score_name} {best:.3f}"

    def _is_validation_due(self) -> bool:
        """Tell whether enough of the run has passed since the last validation.

        A run of a given number of steps must repeat exactly, so there the clock has no say.
        """
        spacing = 1 / _VALIDATIONS
        if not self._settings.steps:
            spacing = max(spacing, _VALIDATION_SPACING * self._validation_time / self._duration)
        return self._share_done - self._validated_share >= spacing

    def _validate(self) -> None:
        """Score the averaged weights, and offer them to the checkpoint."""
        began = time.monotonic()
        task = self._task
        network = self._optimiser.average
        validation = task.validate(network)
        score = _deciding_score(validation.scores)

        self._log.preview = validation.preview
        self._log.score_name = next(iter(validation.scores))
        self._log.checks.append((len(self._log.losses), score))

        scores = {name: round(float(value), 4) for name, value in validation.scores.items()}
        self._all_scores.append(scores)
        steps = task.card.steps + self._optimiser.steps
        card = task.card.model_copy(update={"scores": scores, "steps": steps})
        bonus = task.score_noise * self._share_done  # within the noise, later weights are the better bet
        self._checkpoint.offer(network, card, score + bonus)

        self._validated_step = self._optimiser.steps
        self._validated_share = self._share_done
        self._validation_time = time.monotonic() - began


def _deciding_score(scores: dict[str, float]) -> float:
    """Return the first of a validation's scores."""
    return next(iter(scores.values()))
