"""The likeliest paws for all contacts together, such that no paw is in two places at once."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.progress import Progress, silent, tracked

NAMING_TASK = "Naming contacts"
NO_PAW = -1
_SOLVED_TOGETHER = 1000  # choices of a paw for a contact, which take the solver a few hundredths of a second
_TEMPERATURE = 2  # by which log odds are divided before they become a confidence


class Assignment(NamedTuple):
    """For each contact: its paw as an index into `PAWS`, or `NO_PAW`; and the confidence in that, from 0 to 1."""

    paws: np.ndarray
    confidence: np.ndarray


def assign_paws(odds: np.ndarray, first: np.ndarray, last: np.ndarray, progress: Progress = silent) -> Assignment:
    """Choose the paws with the largest sum of log `odds`, (contacts, 4), for contacts from `first` to `last` frame.

    Examples
    --------
    Two contacts at the same time both look most like the first paw. The one that loses less gets the second.

    >>> odds = np.array([[9.0, 1, -5, -5], [6.0, 5, -5, -5]])
    >>> assign_paws(odds, first=np.array([0, 5]), last=np.array([10, 15])).paws.tolist()
    [0, 1]
    """
    paws = np.full(len(odds), NO_PAW)
    confidence = np.zeros(len(odds))
    likely = np.flatnonzero(odds.max(axis=1, initial=0) > 0)
    if not len(likely):
        return Assignment(paws, confidence)
    likely_odds = odds[likely]
    presence = _presence(first[likely], last[likely])
    is_chosen = _best_choices(likely_odds.ravel(), _exclusions(presence), progress)
    is_chosen = is_chosen.reshape(likely_odds.shape)
    has_paw = is_chosen.any(axis=1)
    chosen_paws = np.where(has_paw, is_chosen.argmax(axis=1), NO_PAW)
    beliefs = _beliefs(likely_odds, is_chosen, presence)
    paws[likely] = chosen_paws
    confidence[likely] = beliefs[np.arange(len(likely)), chosen_paws]
    return Assignment(paws, confidence)


def _presence(first: np.ndarray, last: np.ndarray) -> sparse.csr_array:
    """Return 1 where a contact is down at a moment, of shape (moments, contacts).

    The moments are the frames in which a contact starts, since any two that overlap share one of those.
    """
    moments = np.unique(first)
    starts = np.searchsorted(moments, first)
    stops = np.searchsorted(moments, last + 1)
    moments_by_contact = list(map(np.arange, starts, stops))
    rows = np.concatenate(moments_by_contact)
    columns = np.repeat(np.arange(len(first)), stops - starts)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)))


def _exclusions(presence: sparse.csr_array) -> sparse.csc_array:
    """Return a row for each set of choices that exclude each other. There is a column for each contact and paw."""
    contact_count = presence.shape[1]
    one_contact_per_paw = sparse.kron(presence, np.eye(len(PAWS)))
    any_paw = np.ones((1, len(PAWS)))
    one_paw_per_contact = sparse.kron(sparse.eye(contact_count), any_paw)
    return sparse.csc_array(sparse.vstack([one_contact_per_paw, one_paw_per_contact]))


def _best_choices(odds: np.ndarray, exclusions: sparse.csc_array, progress: Progress) -> np.ndarray:
    """Flag the choices with the largest sum of `odds`, such that no row of `exclusions` holds two of them.

    Choices that share no row are solved apart, since the solver's time grows faster than their number.
    """
    worthwhile = np.flatnonzero(odds > 0)
    rivals = exclusions[:, worthwhile]
    rivals.eliminate_zeros()
    _, group_of_choice = scipy.sparse.csgraph.connected_components(rivals.T @ rivals, directed=False)
    batch_of_group = np.cumsum(np.bincount(group_of_choice)) // _SOLVED_TOGETHER
    batch_of_choice = batch_of_group[group_of_choice]
    batches = np.unique(batch_of_choice)
    is_chosen = np.zeros(len(odds), bool)
    for batch in tracked(batches, len(batches), NAMING_TASK, progress):
        choices = worthwhile[batch_of_choice == batch]
        rows = np.unique(exclusions[:, choices].indices)
        at_most_one = scipy.optimize.LinearConstraint(exclusions[rows][:, choices], ub=1)
        solution = scipy.optimize.milp(
            -odds[choices], integrality=1, bounds=scipy.optimize.Bounds(0, 1), constraints=at_most_one
        )
        is_chosen[choices] = solution.x > 0.5
    return is_chosen


def _beliefs(odds: np.ndarray, is_chosen: np.ndarray, presence: sparse.csr_array) -> np.ndarray:
    """Return each contact's probability of being each paw or, in the last column, none: (contacts, 5).

    Another paw would have to be taken from the contacts that hold it meanwhile, which costs their lead.
    """
    runner_up = np.where(is_chosen, 0, odds).max(axis=1, keepdims=True)
    lead = np.where(is_chosen, odds - runner_up, 0).clip(0)
    overlaps = ((presence.T @ presence) > 0).astype(float)
    lead_of_others = overlaps @ lead - lead
    no_paw_odds = np.zeros(len(odds))
    all_odds = np.column_stack([odds - lead_of_others, no_paw_odds])
    return scipy.special.softmax(all_odds / _TEMPERATURE, axis=1)
