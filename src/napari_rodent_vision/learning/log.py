"""What a training run has done so far."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Log:
    """The course of a training run, which grows as the run goes on, for a live plot.

    `losses` has the loss of each step. `checks` has (step, score) of each validation, for the score that decides which
    weights are kept. That score is called `score_name`. `preview` is an RGB picture from the last validation.
    """

    losses: list[float] = field(default_factory=list)
    checks: list[tuple[int, float]] = field(default_factory=list)
    score_name: str = ""
    preview: np.ndarray | None = None
