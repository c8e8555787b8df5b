"""Each mark named once, as one of four paws or as no paw, from where it lies under the body over its whole life."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.footprints.find.prints import find_spots, link_spots, merge_spots, nearest_peak
from napari_rodent_vision.footprints.parts import FIRST_PAW, body_coordinates, poses_of
from napari_rodent_vision.footprints.settings import Naming
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.parallel.cores import in_processes
from napari_rodent_vision.parallel.passes import filled_frames, mask_stretches
from napari_rodent_vision.progress import Progress, silent, tracked

# Where RF, LF, RH and LH lie, in body lengths: forward of the middle (mean, spread) and to the left (mean, spread).
_PLACES = np.array(
    [[0.23, 0.15, -0.075, 0.055], [0.23, 0.15, 0.075, 0.055], [-0.22, 0.16, -0.125, 0.06], [-0.22, 0.16, 0.125, 0.06]]
)
# In body lengths forward of the middle: no hind paw lands before the first, and few and no fore paws pass the others.
_CHEST, _WAIST, _RUMP = 0.2, -0.05, -0.25
_SUCCESSOR = 0.035  # body lengths by which a hind print usually lies beside the fore print before it
_CLEAR_BREAK = 1.2  # more than such a jump, a blink or a fade makes alone
# Where else the animal touches the glass, in body lengths: mean and spread along the body, and spread across it.
_NOSE, _ROOT, _BELLY = (0.04, 0.04, 0.05), (-0.44, 0.07, 0.035), (-0.22, 0.15, 0.035)  # the nose counts from its tip
_END, _MIDLINE = 0.1, 0.06  # body lengths from either end, and from the midline, where no paw stays
_ANYWHERE = 0.1  # density of dirt and glints per square body length, where a paw's peaks at 17
_SELDOM = 0.01  # the weight of a nose or a tail's root that has not been seen to glow
_BELLY_WEIGHTS = 0.15, 0.03  # where the midline is sure, and where it is too vague to rule a paw out
_VAGUE, _VAGUER = 0.4, 1.5  # half out of view or reared up: what a frame counts for; how much wider the paws lie
_REARED, _SHORTEST = 0.75, 0.9  # shares of the usual length: under which it rears; and to which places are scaled
_FULL_PRINT = 75  # percentile of the marks' areas, since specks can be half of them
_SMALLEST_PRINT, _SPECK_COST = 0.3, 3  # share of that area that a spared paw has; log odds per factor of e below it
_PASSED, _PLANTED_ODDS = (0.08, 0.23), 1.5  # body lengths of travel over a mark, from jitter to half a stance; log odds
_SOLVED_TOGETHER = 1000  # choices of a name for a mark, which take the solver a few hundredths of a second
_EVIDENCE_FRAMES = 6  # frames of one contact repeat each other, so more than this many add little


NamingMethod = Callable[[SparseStack, pd.DataFrame, float, bool, Progress], tuple[SparseStack, pd.DataFrame | None]]
"""Takes what `name_contacts` does. Returns the named paw pixels and, unless each frame is judged alone, their marks."""


def name_paws(
    lit: SparseStack, body: pd.DataFrame, length: float, settings: Naming, progress: Progress = silent
) -> tuple[SparseStack, pd.DataFrame | None]:
    method: NamingMethod = methods.NAMINGS[settings.naming_method]
    return method(lit, body, length, settings.mirrored, progress)


def name_contacts(
    intensity: SparseStack, body: pd.DataFrame, length: float, mirrored: bool, progress: Progress = silent
) -> tuple[SparseStack, pd.DataFrame]:
    """Return paw labels, and per print its `frame`, `label` (0 for no paw), `confidence`, place and area."""
    spots = find_spots(intensity, length, progress)
    spots = spots[body["x"].notna().to_numpy()[spots["frame"]]].reset_index(drop=True)
    spots["mark"] = link_spots(spots, length, progress)
    prints = _split_successors(_place(merge_spots(spots), body, length, mirrored), length)
    marks = prints.groupby("piece")["frame"].agg(["min", "max", "size"])
    progress("Naming contacts", 0, 1)
    odds = _mark_odds(prints)
    fleeting = (marks["size"] < 2) & (marks["min"] > 0) & (marks["max"] < len(body) - 1)
    odds[fleeting.to_numpy()] = -1  # a planted paw stays for more than one frame
    names, confidence = _assign(odds, marks["min"].to_numpy(), marks["max"].to_numpy(), progress)
    prints["label"] = np.where(names >= 0, names + FIRST_PAW, 0)[prints["piece"]]
    prints["confidence"] = confidence[prints["piece"]]
    spots = spots.merge(prints[["mark", "frame", "label"]], how="left", on=["mark", "frame"])
    return _paint(spots, intensity, progress), prints[["frame", "label", "confidence", "along", "across", "area"]]


def _place(prints: pd.DataFrame, body: pd.DataFrame, length: float, mirrored: bool) -> pd.DataFrame:
    """Add each print's place under the body. The rump is the landmark, since the front shortens when it lifts."""
    frames = prints["frame"].to_numpy()
    along, across = body_coordinates(prints[["x", "y"]].to_numpy(), poses_of(body)[frames])
    whole = body["whole"].to_numpy()[frames]
    own = np.where(whole, body["length_px"].to_numpy()[frames], length)
    return prints.assign(
        along=(along + own / 2) / np.maximum(own, _SHORTEST * length) - 0.5,
        across=across / length * (-1 if mirrored else 1),
        from_nose=(own / 2 - along) / length,
        trust=np.where(whole, 1.0, _VAGUE) * np.where(own < _REARED * length, _VAGUE, 1.0),
    )


def _split_successors(prints: pd.DataFrame, length: float) -> pd.DataFrame:
    """Cut the marks that are a fore print and then a hind print on one spot, where they jump, blink or fade most."""
    second = np.zeros(len(prints), int)
    frame, along, area = (prints[name].to_numpy() for name in ("frame", "along", "area"))
    places = prints[["x", "y"]].to_numpy() @ [1, 1j]
    for rows in prints.groupby("mark").indices.values():
        if not (along[rows[0]] > _CHEST and along[rows[-1]] < _WAIST):
            continue
        before, after = rows[:-1], rows[1:]
        jump = np.abs(places[after] - places[before]) / (_SUCCESSOR * length)
        blink, fade = frame[after] > frame[before] + 1, 1 - area[before] / area[rows].max()
        breaks = (jump + blink + fade) * (np.abs(along[before] + along[after]) / 2 < _CHEST)
        if breaks.max() > (0 if along[rows[-1]] < _RUMP else _CLEAR_BREAK):
            second[after[breaks.argmax() :]] = 1
    return prints.assign(piece=np.unique(2 * prints["mark"] + second, return_inverse=True)[1])


def _density(value: np.ndarray, mean: np.ndarray | float, spread: np.ndarray | float) -> np.ndarray:
    """A Student density (4 degrees of freedom), which forgives the odd frame."""
    return 0.375 / spread * (1 + ((value - mean) / spread) ** 2 / 4) ** -2.5


def _no_paw_density(prints: pd.DataFrame, sure: np.ndarray) -> np.ndarray:
    """Return how likely each print's place is for something that is no paw.

    On some plates the nose and the tail's root glow all the time, and on others never: count how often.
    """
    along, across, from_nose = (prints[[name]].to_numpy() for name in ("along", "across", "from_nose"))
    frames = max(1, prints["frame"].nunique())
    at_ends = (np.hstack([from_nose, along + 0.5]) < _END) & (np.abs(across) < _MIDLINE)
    nose, root = (_SELDOM + 2 * (prints["frame"][here].nunique() / frames) ** 2 for here in at_ends.T)
    belly = np.where(sure, *_BELLY_WEIGHTS)
    return (
        _ANYWHERE
        + nose * _density(from_nose, *_NOSE[:2]) * _density(across, 0, _NOSE[2])
        + root * _density(along, *_ROOT[:2]) * _density(across, 0, _ROOT[2])
        + belly * _density(along, *_BELLY[:2]) * _density(across, 0, _BELLY[2])
    )


def _mark_odds(prints: pd.DataFrame) -> np.ndarray:
    """Return the log odds of each paw against no paw, shape (marks, 4)."""
    along, across, trust = (prints[[name]].to_numpy() for name in ("along", "across", "trust"))
    sure = trust == 1
    spread = _PLACES[:, 3] * np.where(sure, 1, _VAGUER)
    paws = _density(along, _PLACES[:, 0], _PLACES[:, 1]) * _density(across, _PLACES[:, 2], spread)
    pieces, odds = prints.groupby("piece"), np.log(paws / _no_paw_density(prints, sure))
    total = pd.DataFrame(odds * trust).groupby(prints["piece"].to_numpy()).sum().to_numpy()
    weight, largest = pieces["trust"].sum().to_numpy()[:, np.newaxis], pieces["area"].max().to_numpy()
    usual = np.percentile(largest[prints["piece"]], _FULL_PRINT) if len(prints) else 1
    speck = _SPECK_COST * np.minimum(0, np.log(largest / (_SMALLEST_PRINT * usual)))[:, np.newaxis]
    # Nose and tail travel with the body; only a paw stays behind while the body passes over it.
    passed = (pieces["along"].first() - pieces["along"].last()).to_numpy()[:, np.newaxis]
    planted = _PLANTED_ODDS * np.clip((passed - _PASSED[0]) / np.ptp(_PASSED), 0, 1)
    return (total / weight + speck + planted) * np.minimum(weight, np.sqrt(_EVIDENCE_FRAMES * weight))


def _assign(odds: np.ndarray, first: np.ndarray, last: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Choose the likeliest names such that no paw is in two places at once. Returns names (-1 for none), confidence."""
    names, confidence = np.full(len(odds), -1), np.zeros(len(odds))
    marks = np.flatnonzero(odds.max(axis=1, initial=0) > 0)
    if not len(marks):
        return names, confidence
    odds, first, last = odds[marks], first[marks], last[marks]
    moments = np.unique(first)
    spans = [np.arange(*np.searchsorted(moments, [a, b + 1])) for a, b in zip(first, last, strict=True)]
    where = np.concatenate(spans), np.repeat(np.arange(len(marks)), [len(span) for span in spans])
    present = sparse.csr_array((np.ones(len(where[0])), where))
    rules = sparse.vstack([sparse.kron(present, np.eye(4)), sparse.kron(sparse.eye(len(marks)), np.ones((1, 4)))])
    chosen = _best_choices(odds.ravel(), sparse.csc_array(rules), progress).reshape(-1, 4)
    # Another name would have to be taken from the marks that hold it meanwhile, which costs their lead.
    lead = np.where(chosen, odds - np.where(chosen, 0, odds).max(axis=1, keepdims=True), 0).clip(0)
    overlap = ((present.T @ present) > 0).astype(float)
    belief = softmax(np.column_stack([odds - (overlap @ lead - lead), np.zeros(len(marks))]) / 2, axis=1)
    names[marks] = np.where(chosen.any(axis=1), chosen.argmax(axis=1), -1)
    confidence[marks] = belief[np.arange(len(marks)), names[marks]]
    return names, confidence


def _best_choices(gains: np.ndarray, rules: sparse.csc_array, progress: Progress) -> np.ndarray:
    """Flag the choices with the largest sum of gains, such that no row of `rules` holds two of them.

    Choices that share no rule are solved apart, since the solver's time grows faster than their number.
    """
    chosen, worthwhile = np.zeros(len(gains), bool), np.flatnonzero(gains > 0)
    rivals = rules[:, worthwhile]
    rivals.eliminate_zeros()
    group = connected_components(rivals.T @ rivals, directed=False)[1]
    batch = (np.cumsum(np.bincount(group)) // _SOLVED_TOGETHER)[group]
    for number in tracked(numbers := np.unique(batch), len(numbers), "Naming contacts", progress):
        own = worthwhile[batch == number]
        at_most_one = LinearConstraint(rules[np.unique(rules[:, own].indices)][:, own], ub=1)
        chosen[own] = milp(-gains[own], integrality=1, bounds=Bounds(0, 1), constraints=at_most_one).x > 0.5
    return chosen


def _paint(spots: pd.DataFrame, intensity: SparseStack, progress: Progress) -> SparseStack:
    """Give each lit pixel the label of the spot that it is nearest to. `spots` are in order of their frames."""
    cuts = mask_stretches(spots["frame"].unique().tolist())
    parts = ((spots[spots["frame"].isin(numbers)], intensity.only(numbers)) for numbers in cuts)
    return SparseStack(intensity.shape).join(in_processes(_painted, parts, len(cuts), "Naming contacts", progress))


def _painted(part: tuple[pd.DataFrame, SparseStack], progress: Progress) -> SparseStack:
    spots, intensity = part
    frames, peaks, names = (spots[name].to_numpy() for name in ("frame", ["peak_x", "peak_y"], "label"))
    labels = SparseStack(intensity.shape)
    for number in filled_frames(intensity, progress):
        (crop, corner), rows = intensity.crop(number), slice(*np.searchsorted(frames, [number, number + 1]))
        crop[crop > 0] = names[rows][nearest_peak(morph.pixels(crop) + corner[::-1], peaks[rows])]
        labels.put(number, crop, corner)
    return labels
