"""The split of examples into those that a model learns from, and those that score it."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.examples import Example

AnyExample = TypeVar("AnyExample")
STRIP_PREFIX = "the right of"  # begins the name of a strip that is kept out of a picture


@dataclass(frozen=True)
class Fold(Generic[AnyExample]):
    """One split of the examples. Cross-validation has several."""

    training: list[AnyExample]
    validation: list[AnyExample]


def shuffled(examples: list[AnyExample], seed: int) -> list[AnyExample]:
    """Return the examples in a random order that the seed fixes."""
    order = np.random.default_rng(seed).permutation(len(examples))
    return [examples[index] for index in order]


def require_enough(picture_count: int, fold_count: int) -> None:
    """Refuse more folds than there are pictures to score them."""
    if fold_count > picture_count:
        expected = f"at least {fold_count} pictures for {fold_count} folds"
        raise InputError(expected, f"{picture_count}", "Use fewer folds.")


def holding_out(
    examples: list[AnyExample], candidates: list[AnyExample], count: int, fold_count: int
) -> list[Fold[AnyExample]]:
    """Return folds that are scored on some of the `candidates`, and trained on all other examples.

    A single fold takes the first `count` candidates. Several folds share all of them out.

    >>> holding_out(["a", "b", "c"], ["b", "c"], count=1, fold_count=1)
    [Fold(training=['a', 'c'], validation=['b'])]
    """
    if fold_count > 1:
        validations = [candidates[first::fold_count] for first in range(fold_count)]
    else:
        validations = [candidates[:count]]
    folds = []
    for validation in validations:
        held_out = {id(example) for example in validation}  # examples hold arrays, so they cannot be compared
        training = [example for example in examples if id(example) not in held_out]
        folds.append(Fold(training, validation))
    return folds


def split_by_picture(examples: list[Example], share: float, fold_count: int, seed: int) -> list[Fold[Example]]:
    """Keep a `share` of the pictures out for validation, or each in turn if there are several folds.

    Where that would leave no labels to train on, as with a single picture, a strip of one picture is kept out.
    """
    require_enough(len(examples), fold_count)
    if len(examples) == 1:
        return [_split_by_strip(examples[0], [], share)]
    examples = shuffled(examples, seed)
    examples.sort(key=_is_empty)  # an empty picture cannot be scored, so it comes last
    count = max(1, round(share * len(examples)))
    left_to_train = examples[count:] if fold_count == 1 else examples[1:]
    if all(_is_empty(example) for example in left_to_train):
        return [_split_by_strip(examples[0], examples[1:], share)]
    return holding_out(examples, examples, count, fold_count)


def _labelled_x(example: Example) -> np.ndarray:
    """Return the x of what there is to learn: of each box, each pixel of the mask, or else each known pixel."""
    if example.boxes is not None:
        return example.boxes["x"].to_numpy()
    labelled = example.region
    if example.mask is not None:
        labelled = labelled & example.mask
    _, columns = np.nonzero(labelled)
    return columns


def _is_empty(example: Example) -> bool:
    return not _labelled_x(example).size


def _split_by_strip(example: Example, others: list[Example], share: float) -> Fold[Example]:
    """Keep out the strip on the right of a picture that holds a `share` of its labels. The `others` all train."""
    border = int(np.quantile(_labelled_x(example), 1 - share))
    is_right = np.arange(example.image.shape[1]) >= border
    left = replace(example, known=example.region & ~is_right)
    right = replace(example, name=f"{STRIP_PREFIX} {example.name}", known=example.region & is_right)
    return Fold(training=[left, *others], validation=[right])
