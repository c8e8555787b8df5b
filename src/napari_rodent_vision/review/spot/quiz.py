"""A spot check under way: the sample of questions, and the answers so far."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from napari_rodent_vision import analyses
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.spot_check import OF_ONE_RESULT, Answer, Question, SpotCheck
from napari_rodent_vision.core.spot_figures import SpotFigures
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.review.spot import culture, gait
from napari_rodent_vision.review.spot.prompts import Dialogue, Kind, Prompt
from napari_rodent_vision.study.result import counted_recordings

USUAL_SIZE = 20  # questions of a kind for each group; if all are right, the interval is 84 to 100 %
_KINDS = gait.KINDS | culture.KINDS
_RESULTS_IN_MEMORY = 6  # of a study's, since a large picture's takes hundreds of MB


class Quiz:
    """Asks one `prompt` at a time, kind by kind, with the recordings of a study in random order.

    Each group gets `size` questions of each kind, spread evenly over its recordings. The same seed draws the same
    questions from the same results, so the answers of such an `earlier` check are kept, and it goes on from there.
    """

    def __init__(
        self,
        groups: Mapping[str, str],
        load: Callable[[str], Result],
        size: int = USUAL_SIZE,
        seed: int = 0,
        earlier: SpotCheck | None = None,
        progress: Progress = silent,
    ) -> None:
        self._load = load
        self._size = size
        self._seed = seed
        self._fingerprints: dict[str, str] = {}
        self._questions = self._drawn(groups, progress)
        self._answers: list[Answer] = []
        self.prompt: Prompt | None = None  # None once all is answered
        self.replaces_answers = earlier is not None and bool(earlier.answers)
        if earlier is not None and (earlier.seed, earlier.size, earlier.fingerprints) == (
            seed,
            size,
            self._fingerprints,
        ):
            self._answers = list(earlier.answers)
            self.replaces_answers = False
        self._ask_next()

    @classmethod
    def of_result(cls, result: Result, size: int = USUAL_SIZE, seed: int = 0) -> Self:
        """Start or go on with the spot check of one result."""
        result = result.readable()
        return cls({OF_ONE_RESULT: ""}, lambda _: result, size, seed, result.spot_check)

    @classmethod
    def of_study(cls, folder: Path, size: int = USUAL_SIZE, seed: int = 0, progress: Progress = silent) -> Self:
        """Start or go on with the spot check of the recordings that are in a study's statistics."""
        load = lru_cache(_RESULTS_IN_MEMORY)(lambda name: analyses.load_result(folder / name))
        return cls(counted_recordings(folder), load, size, seed, SpotCheck.in_folder(folder), progress)

    @property
    def question(self) -> Question:
        """What the `prompt` is about. It names the recording, so it is not for the person to see."""
        return self._question

    @property
    def record(self) -> SpotCheck:
        """The answers so far."""
        return SpotCheck(
            seed=self._seed,
            size=self._size,
            fingerprints=self._fingerprints,
            answers=tuple(self._answers),
            is_finished=self.prompt is None,
        )

    @property
    def figures(self) -> SpotFigures:
        """What the answers so far come to."""
        return SpotFigures(self.record, self._fingerprints)

    @property
    def share_done(self) -> float:
        """About how much of it is answered, from 0 to 1."""
        if self.prompt is None:
            return 1.0
        weights = [1 / _KINDS[question.kind].spare for question in self._questions]
        return sum(weights[: self._questions.index(self._question)]) / sum(weights)

    def reply(self, value: int) -> None:
        """Answer the prompt, as it `takes`."""
        try:
            self.prompt = self._dialogue.send(value)
        except StopIteration as end:
            self._answers.append(end.value)
            self._ask_next()

    def skip(self) -> None:
        """Record that the question cannot be decided."""
        self._answers.append(Answer(question=self._question, value=None, count=0))
        self._ask_next()

    def back(self) -> None:
        """Take back the last answer or, half way through a question, start that again."""
        if self._answers and (self.prompt is None or self.prompt is self._first_prompt):
            self._answers.pop()
        self._ask_next()

    def _drawn(self, groups: Mapping[str, str], progress: Progress) -> list[Question]:
        """Draw the questions, and note each result's fingerprint. No more than one result is needed at a time."""
        random = np.random.default_rng(self._seed)
        quotas = {name: _quotas(groups, self._wanted(kind) * kind.spare, random) for name, kind in _KINDS.items()}
        by_kind: dict[str, list[Question]] = defaultdict(list)
        for recording in tracked(sorted(groups), len(groups), "Drawing questions", progress):
            result = self._load(recording)
            self._fingerprints[recording] = result.fingerprint()
            where = {"recording": recording, "group": groups[recording]} if recording else {}
            for name, kind in _kinds_for(result).items():
                drawn = kind.draw(result, random, quotas[name][recording]) if quotas[name][recording] else []
                by_kind[name] += [question.model_copy(update=where) for question in drawn]
        questions = [by_kind[name][index] for name in _KINDS for index in random.permutation(len(by_kind[name]))]
        if not questions:
            remedy = "Put a video that has moved back in its place. A table of contacts or a graph cannot be checked."
            raise InputError("a finished result with its video, its tracks or its picture", "none", remedy)
        return list(dict.fromkeys(questions))

    def _wanted(self, kind: Kind) -> int:
        return math.ceil(self._size * kind.portion)

    def _ask_next(self) -> None:
        """Turn to the first question that has no answer, of a kind and a group that have not shown enough yet."""
        answered = {answer.question for answer in self._answers}
        telling = Counter((answer.question.kind, answer.question.group) for answer in self._answers if answer.count)
        self.prompt = None
        for question in self._questions:
            kind = _KINDS[question.kind]
            if question not in answered and telling[question.kind, question.group] < self._wanted(kind):
                self._question = question
                self._dialogue: Dialogue = kind.ask(self._load(question.recording), question)
                self._first_prompt = next(self._dialogue)
                self.prompt = self._first_prompt
                return


def _kinds_for(result: Result) -> dict[str, Kind]:
    is_finished = analyses.pipeline(result.settings.pipeline).stages[-1].name in result.done
    for questions in (gait, culture):
        if is_finished and questions.can_be_checked(result):
            return dict(questions.KINDS)
    return {}


def _quotas(groups: Mapping[str, str], count: int, random: np.random.Generator) -> Counter[str]:
    """Share out `count` questions among the recordings of each group, as evenly as can be."""
    quotas: Counter[str] = Counter()
    for group in sorted(set(groups.values())):
        recordings = sorted(name for name in groups if groups[name] == group)
        quotas.update(recordings[index] for index in np.resize(random.permutation(len(recordings)), count))
    return quotas
