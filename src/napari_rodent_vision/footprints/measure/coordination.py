"""How the paws of one run work together: phases, support, step sequences and symmetry."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.parameter import Measure
from napari_rodent_vision.data.phases import CYCLE, mean_phase
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.footprints.measure.gait_table import Measurement
from napari_rodent_vision.footprints.measure.run_contacts import PawContacts
from napari_rodent_vision.footprints.parameters import DISPERSION_PAIRS, PARAMETERS, STEP_PATTERNS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.strides import Contacts

_PHASE_DECIMALS = 6  # of a phase in %, so that an error of rounding does not carry it over the end of a range
_PATTERN_STEPS = len(PAWS)  # touch-downs in a step pattern


class DualStance(NamedTuple):
    """The three parts of each stance: with the opposite paw's previous contact, with its next, and without it."""

    initial: np.ndarray
    terminal: np.ndarray
    single: np.ndarray


class _Cycles(NamedTuple):
    """Which events fall within a whole step cycle of another paw, and the index of that cycle for those that do."""

    is_within: np.ndarray
    number: np.ndarray


def _cycles_around(times: np.ndarray, cycle_starts: np.ndarray) -> _Cycles:
    latest_start = np.searchsorted(cycle_starts, times, "right") - 1
    is_within = (latest_start >= 0) & (latest_start < len(cycle_starts) - 1)
    return _Cycles(is_within, latest_start[is_within])


def phases(by_paw: dict[str, PawContacts]) -> Iterator[Measurement]:
    """Yield for each pair of paws when the second, the target, lands within the step cycle of the first, the anchor."""
    touch_downs = {paw: contacts.landed().touch_down for paw, contacts in by_paw.items()}
    for anchor, target in permutations(PAWS, 2):
        pair = f"{anchor}-{target}"
        percents = _percents_of_cycle(touch_downs[target], touch_downs[anchor])
        coupling, agreement = mean_phase(percents)
        yield Measurement(pair, "coupling", coupling)
        yield Measurement(pair, "coupling_r", agreement)
        if pair in DISPERSION_PAIRS:
            yield Measurement(pair, "phase_dispersion", _phase_dispersion(pair, percents))


def _percents_of_cycle(times: np.ndarray, cycle_starts: np.ndarray) -> np.ndarray:
    """Return how far into its cycle each of the `times` is, without those before the first cycle or after the last."""
    cycles = _cycles_around(times, cycle_starts)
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
    down = np.array([_is_down(by_paw[paw], frames) for paw in PAWS])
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


def _is_down(contacts: PawContacts, frames: np.ndarray) -> np.ndarray:
    """Flag the frames that lie in any of a paw's contacts."""
    frame = frames[:, np.newaxis]
    is_in_contact = (frame >= contacts.first_frame) & (frame <= contacts.last_frame)
    return np.asarray(is_in_contact.any(axis=1))


def step_sequence(contacts: PawContacts) -> Iterator[Measurement]:
    """Yield how many regular patterns the order of the touch-downs holds, of which kinds, and the regularity index."""
    order = tuple(contacts.landed().paw)
    patterns = _find_patterns(order)
    yield Measurement("all", "step_patterns", len(patterns))
    for name in STEP_PATTERNS:
        is_this_one = [pattern == name for pattern in patterns.values()]
        yield Measurement("all", f"step_pattern_{name}", 100 * mean(is_this_one))
    yield Measurement("all", "regularity_index", _regularity_index(list(patterns), len(order)))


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


def _regularity_index(pattern_starts: list[int], step_count: int) -> float:
    """Return the percentage of the steps that are part of a pattern.

    Up to three steps before the first pattern and after the last cannot form one, and are not held against the index.
    """
    if step_count < _PATTERN_STEPS:
        return np.nan
    if not pattern_starts:
        return 0.0
    steps_before = pattern_starts[0]
    steps_after = step_count - pattern_starts[-1] - _PATTERN_STEPS
    most_excused = _PATTERN_STEPS - 1
    excused = min(steps_before, most_excused) + min(steps_after, most_excused)
    return 100 * _PATTERN_STEPS * len(pattern_starts) / (step_count - excused)


def symmetry(girdle: str, right: Contacts, left: Contacts) -> Iterator[Measurement]:
    """Yield when and where a right paw lands within the stride of the left one around it, on average."""
    right = right.landed()
    left = left.landed()
    cycles = _cycles_around(right.touch_down, left.touch_down)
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
    cycles = _cycles_around(contacts.first_frame, opposite.first_frame)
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
