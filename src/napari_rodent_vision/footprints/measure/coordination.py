"""How the paws of one run work together: phases, support, step sequences and symmetry.

Contacts come as from `gait.run_contacts`: `a` is the time of touch-down, `b` of lift-off, `p` the place as x + iy.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from napari_rodent_vision.data.phases import CYCLE, lowest_phase, mean_phase
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.gait.paws import PAWS

Row = tuple[str, str, float, str]  # paw, parameter, value, kind of unit
Steps = dict[str, np.ndarray]  # columns of contacts; a run has too few rows to pay for a data frame
PATTERNS = {
    "aa": ("RF", "RH", "LF", "LH"),
    "ab": ("LF", "RH", "RF", "LH"),
    "ca": ("RF", "LF", "RH", "LH"),
    "cb": ("LF", "RF", "LH", "RH"),
    "ra": ("RF", "LF", "LH", "RH"),
    "rb": ("LF", "RF", "RH", "LH"),
}
_ROTATIONS = {order[turn:] + order[:turn]: name for name, order in PATTERNS.items() for turn in range(4)}
_DISPERSION_PAIRS = ("RF-LH", "LF-RH", "LH-RH", "LF-RF", "RF-RH", "LF-LH")


def rows_of(steps: Steps, chosen: np.ndarray) -> Steps:
    return {name: column[chosen] for name, column in steps.items()}


def landed(steps: Steps, column: str) -> np.ndarray:
    """Return a column for the contacts whose touch-down is known."""
    return steps[column][np.isfinite(steps["a"])]


def phases(by_paw: dict[str, Steps]) -> Iterator[Row]:
    for anchor, target in permutations(PAWS, 2):
        starts, lands = (landed(by_paw[paw], "a") for paw in (anchor, target))
        cycle = np.searchsorted(starts, lands, "right") - 1
        within = (cycle >= 0) & (cycle < len(starts) - 1)
        shares = (100 * (lands[within] - starts[cycle[within]]) / np.diff(starts)[cycle[within]]).round(6)
        pair, (phase, agreement) = f"{anchor}-{target}", mean_phase(shares)
        yield pair, "coupling", phase, "%"
        yield pair, "coupling_r", agreement, "ratio"
        if pair in _DISPERSION_PAIRS:
            highest = lowest_phase(f"{pair}_phase_dispersion") + CYCLE
            yield pair, "phase_dispersion", mean(shares - CYCLE * (shares > highest)), "%"


def support(by_paw: dict[str, Steps]) -> Iterator[Row]:
    """Yield how often each set of paws carries the animal, in the whole LH cycles after all four have appeared."""
    appeared = max(min(own["first_frame"], default=np.inf) for own in by_paw.values())
    starts = landed(by_paw["LH"], "first_frame")
    starts = starts[starts >= appeared]
    frames = np.arange(starts[0], starts[-1])[:, np.newaxis] if len(starts) else np.zeros((0, 1))
    rf, lf, rh, lh = down = np.array(
        [((frames >= own["first_frame"]) & (frames <= own["last_frame"])).any(axis=1) for own in by_paw.values()]
    )
    count = down.sum(axis=0)
    kinds = {
        "zero": count == 0,
        "single": count == 1,
        "diagonal": (count == 2) & (rf & lh | lf & rh),
        "girdle": (count == 2) & (rf & lf | rh & lh),
        "lateral": (count == 2) & (rf & rh | lf & lh),
        "three": count == 3,
        "four": count == 4,
    }
    for name, flags in kinds.items():
        yield "all", f"support_{name}", 100 * mean(flags), "%"


def step_sequence(steps: Steps) -> Iterator[Row]:
    """Count patterns of four touch-downs, without overlap.

    Up to three steps before the first pattern and after the last cannot form one, and are not held against the index.
    """
    order = tuple(landed(steps, "paw"))
    found, index = {}, 0
    while index + 4 <= len(order):
        if order[index : index + 4] in _ROTATIONS:
            found[index] = _ROTATIONS[order[index : index + 4]]
        index += 4 if index in found else 1
    yield "all", "step_patterns", len(found), "count"
    for name in PATTERNS:
        yield "all", f"step_pattern_{name}", 100 * mean([pattern == name for pattern in found.values()]), "%"
    placements = len(order) - (min(min(found), 3) + min(len(order) - max(found) - 4, 3) if found else 0)
    yield "all", "regularity_index", 400 * len(found) / placements if len(order) >= 4 else np.nan, "%"


def symmetry(girdle: str, right: Steps, left: Steps) -> Iterator[Row]:
    """Measure each right contact against the left ones before and after it."""
    right, left = (rows_of(own, np.isfinite(own["a"])) for own in (right, left))
    before = np.searchsorted(left["a"], right["a"], "right") - 1
    between = (before >= 0) & (before < len(left["a"]) - 1)
    right, first, second = rows_of(right, between), rows_of(left, before[between]), rows_of(left, before[between] + 1)
    t, t1, t2 = (part["a"] for part in (right, first, second))
    p, p1, p2 = (part["p"] for part in (right, first, second))
    stride = np.where(p2 == p1, np.nan, p2 - p1)
    with np.errstate(invalid="ignore"):
        place = (p - p1) / stride
    yield girdle, "temporal_symmetry", mean((t - t1) / (t2 - t1)), "ratio"
    yield girdle, "spatial_symmetry", mean(place.real), "ratio"
    yield girdle, "step_width", mean(np.abs(place.imag * np.abs(stride))), "length"


def dual_stance(own: Steps, opposite: Steps) -> dict[str, np.ndarray]:
    """Split each stand by the opposite paw's previous and next contact. Both must exist."""
    initial, terminal = np.full((2, len(own["a"])), np.nan)
    following = np.searchsorted(opposite["first_frame"], own["first_frame"], "right")
    both = (following > 0) & (following < len(opposite["a"]))
    a, b = own["a"][both], own["b"][both]
    initial[both] = np.maximum(np.minimum(opposite["b"][following[both] - 1], b) - a, 0)
    terminal[both] = np.maximum(b - opposite["a"][following[both]], 0)
    single = np.maximum(own["b"] - own["a"] - initial - terminal, 0)
    unknown = 0 * single
    return {
        "initial_dual_stance": initial + unknown,
        "terminal_dual_stance": terminal + unknown,
        "single_stance": single,
    }
