"""How the paws of one run work together: phases, support, step sequences and symmetry.

Whatever rests on a stride that is doubtful or excluded is left out.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.parameter import Measure
from napari_rodent_vision.data.phases import CYCLE, mean_phase
from napari_rodent_vision.data.series import mean, spans_of
from napari_rodent_vision.footprints.measure.gait_table import Measurement
from napari_rodent_vision.footprints.measure.run_contacts import PawContacts, all_paws_kept, in_spans
from napari_rodent_vision.footprints.parameters import DISPERSION_PAIRS, PARAMETERS, STEP_PATTERNS
from napari_rodent_vision.gait.paws import PAWS

_PHASE_DECIMALS = 6  # of a phase in %, so that an error of rounding does not carry it over the end of a range
_PATTERN_STEPS = len(PAWS)  # touch-downs in a step pattern


class DualStance(NamedTuple):
    """The three parts of each stance: with the opposite paw's previous contact, with its next, and without it."""

    initial: np.ndarray
    terminal: np.ndarray
    single: np.ndarray


class _Cycles(NamedTuple):
    """Which events fall within a kept step cycle of another paw, and the index of that cycle for those that do."""

    is_within: np.ndarray
    number: np.ndarray


def _cycles_around(times: np.ndarray, cycle_starts: np.ndarray, is_kept: np.ndarray) -> _Cycles:
    latest_start = np.searchsorted(cycle_starts, times, "right") - 1
    is_within = (latest_start >= 0) & (latest_start < len(cycle_starts) - 1)
    is_within[is_within] = is_kept[latest_start[is_within]]
    return _Cycles(is_within, latest_start[is_within])


def phases(by_paw: dict[str, PawContacts]) -> Iterator[Measurement]:
    """Yield for each pair of paws when the second, the target, lands within the step cycle of the first, the anchor."""
    landed = {paw: contacts.landed() for paw, contacts in by_paw.items()}
    for anchor, target in permutations(PAWS, 2):
        pair = f"{anchor}-{target}"
        percents = _percents_of_cycle(landed[target], landed[anchor])
        coupling, agreement = mean_phase(percents)
        yield Measurement(pair, "coupling", coupling)
        yield Measurement(pair, "coupling_r", agreement)
        if pair in DISPERSION_PAIRS:
            yield Measurement(pair, "phase_dispersion", _phase_dispersion(pair, percents))


def _percents_of_cycle(target: PawContacts, anchor: PawContacts) -> np.ndarray:
    """Return how far into a cycle of the anchor the target lands, each time that it does so within one."""
    times = target.touch_down[target.is_kept]
    cycle_starts = anchor.touch_down
    cycles = _cycles_around(times, cycle_starts, anchor.is_kept)
    delay = times[cycles.is_within] - cycle_starts[cycles.number]
    cycle_time = np.diff(cycle_starts)[cycles.number]
    return (100 * delay / cycle_time).round(_PHASE_DECIMALS)


def _phase_dispersion(pair: str, percents: np.ndarray) -> float:
    """Return the plain mean of phases, once each has been brought into the range that CatWalk has for the pair."""
    range_start = Measure(PARAMETERS["phase_dispersion"], pair).circle_start
    assert range_start is not None
    is_beyond = percents > range_start + CYCLE
    return mean(np.where(is_beyond, percents - CYCLE, percents))


def support(by_paw: dict[str, PawContacts]) -> Iterator[Measurement]:
    """Yield for what share of the time each number and kind of paws carries the animal."""
    frames = _frames_of_whole_cycles(by_paw)
    frames = frames[all_paws_kept(by_paw, frames)]
    down = np.array([in_spans(frames, by_paw[paw].first_frame, by_paw[paw].last_frame) for paw in PAWS])
    right_fore, left_fore, right_hind, left_hind = down
    count = down.sum(axis=0)
    on_diagonal = (right_fore & left_hind) | (left_fore & right_hind)
    on_girdle = (right_fore & left_fore) | (right_hind & left_hind)
    on_one_side = (right_fore & right_hind) | (left_fore & left_hind)
    frames_by_support = {
        "zero": count == 0,
        "single": count == 1,
        "diagonal": (count == 2) & on_diagonal,
        "girdle": (count == 2) & on_girdle,
        "lateral": (count == 2) & on_one_side,
        "three": count == 3,
        "four": count == 4,
    }
    for name, flags in frames_by_support.items():
        yield Measurement("all", f"support_{name}", 100 * mean(flags))


def _frames_of_whole_cycles(by_paw: dict[str, PawContacts]) -> np.ndarray:
    """Return the frames of the whole step cycles of LH that begin once all four paws have appeared."""
    first_appearances = [min(contacts.first_frame, default=np.inf) for contacts in by_paw.values()]
    cycle_starts = by_paw["LH"].landed().first_frame
    cycle_starts = cycle_starts[cycle_starts >= max(first_appearances)]
    if not len(cycle_starts):
        return np.zeros(0, int)
    return np.arange(cycle_starts[0], cycle_starts[-1])


def cadence(contacts: PawContacts) -> float:
    """Return how many touch-downs follow each other in a unit of time."""
    landed = contacts.landed()
    is_kept = all_paws_kept(contacts.by_paw(), landed.first_frame[:-1])
    intervals = np.diff(landed.touch_down)[is_kept]
    return len(intervals) / intervals.sum() if intervals.sum() > 0 else np.nan


def step_sequence(contacts: PawContacts) -> Iterator[Measurement]:
    """Yield how many regular patterns the order of the touch-downs holds, of which kinds, and the regularity index.

    A stride that is left out breaks the order, and the parts before and after it are read on their own.
    """
    landed = contacts.landed()
    names: list[str] = []
    judged_steps = 0
    for start, stop in spans_of(all_paws_kept(contacts.by_paw(), landed.first_frame)):
        patterns = _find_patterns(tuple(landed.paw[start:stop]))
        names += patterns.values()
        judged_steps += _judged_steps(list(patterns), stop - start)
    yield Measurement("all", "step_patterns", len(names))
    for name in STEP_PATTERNS:
        is_this_one = [pattern == name for pattern in names]
        yield Measurement("all", f"step_pattern_{name}", 100 * mean(is_this_one))
    regularity = 100 * _PATTERN_STEPS * len(names) / judged_steps if judged_steps else np.nan
    yield Measurement("all", "regularity_index", regularity)


def _patterns_by_order() -> dict[tuple[str, ...], str]:
    """Return the name of the pattern for each order of four paws. A pattern may start at any of its paws."""
    names: dict[tuple[str, ...], str] = {}
    for name, order in STEP_PATTERNS.items():
        for first in range(_PATTERN_STEPS):
            names[order[first:] + order[:first]] = name
    return names


_PATTERN_OF_ORDER = _patterns_by_order()


def _find_patterns(order: tuple[str, ...]) -> dict[int, str]:
    """Return the names of the patterns in an order of touch-downs, by the step at which each starts. None overlap."""
    patterns = {}
    step = 0
    while step + _PATTERN_STEPS <= len(order):
        next_paws = order[step : step + _PATTERN_STEPS]
        if next_paws in _PATTERN_OF_ORDER:
            patterns[step] = _PATTERN_OF_ORDER[next_paws]
            step += _PATTERN_STEPS
        else:
            step += 1
    return patterns


def _judged_steps(pattern_starts: list[int], step_count: int) -> int:
    """Return how many steps of an unbroken order could have been part of a pattern.

    Up to three steps before the first pattern and after the last cannot form one, and are not held against the index.
    """
    if step_count < _PATTERN_STEPS:
        return 0
    if not pattern_starts:
        return step_count
    steps_before = pattern_starts[0]
    steps_after = step_count - pattern_starts[-1] - _PATTERN_STEPS
    most_excused = _PATTERN_STEPS - 1
    excused = min(steps_before, most_excused) + min(steps_after, most_excused)
    return step_count - excused


def symmetry(girdle: str, right: PawContacts, left: PawContacts) -> Iterator[Measurement]:
    """Yield when and where a right paw lands within the stride of the left one around it, on average."""
    right = right[right.is_kept].landed()
    left = left.landed()
    cycles = _cycles_around(right.touch_down, left.touch_down, left.is_kept)
    right = right[cycles.is_within]
    left_before = left[cycles.number]
    left_after = left[cycles.number + 1]

    delay = right.touch_down - left_before.touch_down
    cycle_time = left_after.touch_down - left_before.touch_down
    yield Measurement(girdle, "temporal_symmetry", mean(delay / cycle_time))

    stays_put = left_after.place == left_before.place
    stride = np.where(stays_put, np.nan, left_after.place - left_before.place)
    with np.errstate(invalid="ignore"):
        in_strides = (right.place - left_before.place) / stride  # along the stride, and across it
    step_width = np.abs(in_strides.imag * np.abs(stride))
    yield Measurement(girdle, "spatial_symmetry", mean(in_strides.real))
    yield Measurement(girdle, "step_width", mean(step_width))


def dual_stance(contacts: PawContacts, opposite: PawContacts) -> DualStance:
    """Split each stance of a paw by the opposite paw's previous and next contact. Without both, its parts are NaN."""
    cycles = _cycles_around(contacts.first_frame, opposite.first_frame, opposite.is_kept)
    between = contacts[cycles.is_within]
    previous_lift_off = opposite.lift_off[cycles.number]
    next_touch_down = opposite.touch_down[cycles.number + 1]

    initial = np.full(len(contacts), np.nan)
    initial_end = np.minimum(previous_lift_off, between.lift_off)
    initial[cycles.is_within] = np.maximum(initial_end - between.touch_down, 0)
    terminal = np.full(len(contacts), np.nan)
    terminal[cycles.is_within] = np.maximum(between.lift_off - next_touch_down, 0)
    single = np.maximum(contacts.stance_time - initial - terminal, 0)

    is_unknown = np.isnan(single)
    initial[is_unknown] = np.nan
    terminal[is_unknown] = np.nan
    return DualStance(initial, terminal, single)
