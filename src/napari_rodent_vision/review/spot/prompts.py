"""What a person is shown and asked, and the form of a kind of question."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from napari_rodent_vision.core.spot_check import Answer, Question

PICTURE_PX = 440  # along the longer side, so that a question fits on a laptop's screen
MARK_COLOUR = "#F0E442"


@dataclass(frozen=True)
class Prompt:
    """One thing to look at, and one thing to say.

    Attributes
    ----------
    takes : {"yes or no", "count", "frame"}
        The reply is 1 or 0, a number up to `most`, or the step at which the person has stopped.
    picture : callable
        Returns the RGB picture some steps from the first. A step is a frame or, in a culture, hides or shows the marks.
    steps : range
        Those that there are.
    """

    text: str
    takes: Literal["yes or no", "count", "frame"]
    picture: Callable[[int], np.ndarray]
    steps: range = range(2)
    most: int = 9  # the largest digit


Dialogue = Generator[Prompt, int, Answer]  # yields prompts, is sent their replies, and returns what those come to


@dataclass(frozen=True)
class Kind:
    """A kind of question.

    Attributes
    ----------
    draw : callable
        Returns up to that many questions about a result, at random.
    ask : callable
        Leads through one question about a result.
    portion : float
        Of the size of a spot check. Questions that take long are fewer.
    spare : int
        Times as many questions are drawn, since many show nothing. They end once enough have shown something.
    """

    draw: Callable[[Any, np.random.Generator, int], list[Question]]
    ask: Callable[[Any, Question], Dialogue]
    portion: float = 1.0
    spare: int = 1
