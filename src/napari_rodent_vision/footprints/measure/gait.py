"""The gait parameters of each run, in pixels and units of the clock. `footprints.parameters` defines each one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock, mean
from napari_rodent_vision.footprints.measure import coordination
from napari_rodent_vision.footprints.measure.gait_table import Measurement, RunMeasurements
from napari_rodent_vision.footprints.measure.gait_types import gait_types
from napari_rodent_vision.footprints.measure.run_contacts import PawContacts, contacts_of_run
from napari_rodent_vision.footprints.measure.runs import Run, each_run
from napari_rodent_vision.footprints.measure.stride_doubts import StrideRules
from napari_rodent_vision.footprints.measure.stride_table import Values, stride_rows
from napari_rodent_vision.footprints.parameters import COMPARED, GAITS, PAW_GROUPS, PER_CONTACT, POOLED, VARYING
from napari_rodent_vision.gait.paws import GIRDLES, OPPOSITE_PAW, PAWS
from napari_rodent_vision.gait.strides import measure_strides
from napari_rodent_vision.progress import Progress, silent, tracked

# The published formula of the sciatic functional index, for rats.
_SCIATIC_WEIGHTS = {"print_length": -38.3, "toe_spread": 109.5, "intermediate_toe_spread": 13.3}
_SCIATIC_OFFSET = -8.8

_Means = dict[str, dict[str, float]]  # by paw and parameter


class MeasuredRuns(NamedTuple):
    """The `means` of each run, the rows of its `strides` by paw, and flags of the contacts that are left out."""

    means: list[RunMeasurements]
    strides: list[Values]
    is_left_out: np.ndarray


def measure_runs(
    contacts: pd.DataFrame,
    runs: pd.DataFrame,
    clock: Clock,
    body_path: np.ndarray | None,
    injured_paw: str | None,
    rules: StrideRules,
    progress: Progress = silent,
) -> MeasuredRuns:
    """Measure each stride of each run, and take the run's means over those that the `rules` keep.

    `body_path` is x + iy per frame. Without it, the animal travels along x and every contact is whole. The ratios and
    the sciatic index need an `injured_paw`, RH or LH.
    """
    all_contacts = PawContacts.of_table(contacts, clock)
    prints = _prints_of(contacts, all_contacts, clock)
    print_axes = contacts.reindex(columns=["print_axis_deg"]).to_numpy(float).ravel()
    measured = MeasuredRuns([], [], is_left_out=np.zeros(len(contacts), bool))
    for run in tracked(each_run(runs), len(runs), "Measuring runs", progress):
        run_contacts = rules.judged(contacts_of_run(all_contacts, run, body_path), run)
        by_paw = run_contacts.by_paw()
        values = {paw: _values_of_paw(by_paw[paw], by_paw[OPPOSITE_PAW[paw]], prints) for paw in PAWS}
        for paw, angles in _paw_angles(by_paw, print_axes).items():
            values[paw]["paw_angle"] = angles
        gaits = gait_types(by_paw)
        measurements = [
            *_pace(run, run_contacts, has_body=body_path is not None),
            *_stride_counts(by_paw),
            *_paw_averages(by_paw, values, injured_paw),
            *_paw_placement(by_paw),
            *coordination.phases(by_paw),
            *coordination.support(by_paw),
            *coordination.step_sequence(run_contacts),
            *_gait_shares(gaits[by_paw["LH"].is_kept[:-1]]),
        ]
        measured.means.append(RunMeasurements(run.run, measurements))
        for paw in PAWS:
            measured.strides.append(stride_rows(run.run, by_paw[paw], values[paw], gaits if paw == "LH" else None))
        measured.is_left_out[run_contacts.row] = ~run_contacts.is_kept
    return measured


def sciatic_index(injured: dict[str, float], normal: dict[str, float]) -> float:
    """Return the sciatic functional index from the mean print length and toe spreads of the two hind paws.

    Examples
    --------
    >>> normal = {"print_length": 2.0, "toe_spread": 2.0, "intermediate_toe_spread": 1.0}
    >>> sciatic_index(normal, normal)
    -8.8
    """
    terms = []
    for parameter, weight in _SCIATIC_WEIGHTS.items():
        relative_change = injured[parameter] / normal[parameter] - 1
        terms.append(weight * relative_change)
    return sum(terms) + _SCIATIC_OFFSET


def _pace(run: Run, contacts: PawContacts, has_body: bool) -> Iterator[Measurement]:
    """Yield how long and how fast a run is, and how quickly its steps follow each other."""
    yield Measurement("all", "duration", run.duration)
    yield Measurement("all", "speed", _speed(run, contacts, has_body))
    yield Measurement("all", "speed_variation", run.speed_variation)
    yield Measurement("all", "steps", len(contacts.landed()))
    yield Measurement("all", "cadence", coordination.cadence(contacts))


def _speed(run: Run, contacts: PawContacts, has_body: bool) -> float:
    """Return the run's speed, or that of the kept strides where the run's would rest on others.

    A body's speed does not rest on doubtful paws, while that of a table does.
    """
    is_whole_run = pd.isna(contacts.excluded).all() if has_body else contacts.is_kept.all()
    if is_whole_run or np.isnan(run.speed_px):
        return run.speed_px
    length = 0.0
    time = 0.0
    for of_paw in contacts.by_paw().values():
        strides = measure_strides(of_paw)
        counts = of_paw.is_kept[:-1] & np.isfinite(strides.speed)
        length += strides.length[counts].sum()
        time += strides.cycle_time[counts].sum()
    return length / time if time else np.nan


def _stride_counts(by_paw: dict[str, PawContacts]) -> Iterator[Measurement]:
    """Yield how many strides the means rest on, and how many are doubted."""
    kept = {paw: contacts.is_kept[:-1].sum() for paw, contacts in by_paw.items()}
    doubted = [np.sum(~contacts.is_trusted[:-1]) for contacts in by_paw.values()]
    for paw, count in kept.items():
        yield Measurement(paw, "strides", count)
    yield Measurement("all", "strides", sum(kept.values()))
    yield Measurement("all", "doubtful_strides", sum(doubted))


def _gait_shares(gaits: np.ndarray) -> Iterator[Measurement]:
    """Yield the share of each gait among the strides whose gait is known."""
    known = gaits[pd.notna(gaits)]
    for name in GAITS:
        yield Measurement("all", f"gait_{name}", 100 * mean(known == name))


def _prints_of(contacts: pd.DataFrame, timed: PawContacts, clock: Clock) -> Values:
    """Return what each row of `contacts.csv` says of its print, or NaN. `timed` are the same rows with their times."""

    def column(name: str) -> np.ndarray:
        if name not in contacts:
            return np.full(len(contacts), np.nan)
        return contacts[name].to_numpy(float)

    area = column("max_contact_area_px")

    def percent_of_stance(frame_column: str) -> np.ndarray:
        moment = clock.edges[contacts[frame_column].to_numpy()]
        percent = 100 * (moment - timed.touch_down) / timed.stance_time
        return np.where(np.isfinite(area), percent, np.nan)  # without an area, that frame is just the middle one

    return {
        "max_contact_area": area,
        "max_contact_mean_intensity": column("max_contact_mean_intensity"),
        "max_contact_max_intensity": column("max_contact_max_intensity"),
        "max_contact_at": percent_of_stance("max_contact_frame"),
        "max_intensity_at": percent_of_stance("max_intensity_frame"),
        "print_area": column("print_area_px"),
        "print_length": column("print_length_px"),
        "print_width": column("print_width_px"),
        "toe_spread": column("toe_spread_px"),
        "intermediate_toe_spread": column("intermediate_toe_spread_px"),
    }


def _values_of_paw(contacts: PawContacts, opposite: PawContacts, prints: Values) -> Values:
    """Measure each contact of one paw, and the stride that it begins. Only the prints of whole contacts count."""
    strides = measure_strides(contacts)
    stances = coordination.dual_stance(contacts, opposite)
    of_strides = {
        "swing": strides.swing_time,
        "step_cycle": strides.cycle_time,
        "duty_cycle": strides.duty_cycle,
        "stride_length": strides.length,
        "swing_speed": strides.swing_speed,
        "speed": strides.speed,
    }
    values = {
        "stand": contacts.stance_time,
        "initial_dual_stance": stances.initial,
        "terminal_dual_stance": stances.terminal,
        "single_stance": stances.single,
    }
    for parameter, of_stride in of_strides.items():
        values[parameter] = np.append(of_stride, np.nan)[: len(contacts)]
    for parameter, of_print in prints.items():
        values[parameter] = np.where(contacts.is_whole, of_print[contacts.row], np.nan)
    return values


def _paw_angles(by_paw: dict[str, PawContacts], print_axes: np.ndarray) -> Values:
    """Return by paw how many degrees each whole print points outwards. `print_axes` are their directions by row."""
    left_side = mean([mean(by_paw[paw].across) for paw in PAW_GROUPS["left"]])
    right_side = mean([mean(by_paw[paw].across) for paw in PAW_GROUPS["right"]])
    leftwards = np.sign(left_side - right_side)  # which a mirror changes
    angles = {}
    for paw, contacts in by_paw.items():
        outwards = leftwards if paw in PAW_GROUPS["left"] else -leftwards
        turn = print_axes[contacts.row] - np.angle(contacts.travel_direction, deg=True)
        angles[paw] = np.where(contacts.is_whole, outwards * ((turn + 90) % 180 - 90), np.nan)
    return angles


def _paw_averages(
    by_paw: dict[str, PawContacts], values: dict[str, Values], injured_paw: str | None
) -> Iterator[Measurement]:
    """Yield each paw's means and their spread, and then what joins or compares the means of several paws."""
    means: _Means = {paw: {} for paw in PAWS}
    for paw in PAWS:
        is_kept = by_paw[paw].is_kept
        for parameter in PER_CONTACT:
            kept = values[paw][parameter][is_kept]
            means[paw][parameter] = mean(kept)
            spread = _standard_deviation(kept)
            yield Measurement(paw, parameter, means[paw][parameter])
            yield Measurement(paw, f"{parameter}_sd", spread)
            if parameter in VARYING:
                yield Measurement(paw, f"{parameter}_cv", 100 * _ratio(spread, means[paw][parameter]))
    for group, (one, other) in PAW_GROUPS.items():
        for parameter in POOLED:
            yield Measurement(group, parameter, (means[one][parameter] + means[other][parameter]) / 2)
    for girdle, (right, left) in GIRDLES.items():
        imbalance = means[left]["duty_cycle"] - means[right]["duty_cycle"]
        yield Measurement(girdle, "duty_factor_imbalance", imbalance)
    if injured_paw:
        yield from _injured_to_sound(means, injured_paw)


def _injured_to_sound(means: _Means, injured_paw: str) -> Iterator[Measurement]:
    """Yield what compares the side of the injured hind paw with the other side."""
    injured_fore_paw = "RF" if injured_paw == "RH" else "LF"
    for girdle, paw in {"fore": injured_fore_paw, "hind": injured_paw}.items():
        sound = means[OPPOSITE_PAW[paw]]
        for parameter in COMPARED:
            yield Measurement(girdle, f"{parameter}_ratio", _ratio(means[paw][parameter], sound[parameter]))
    index = sciatic_index(means[injured_paw], means[OPPOSITE_PAW[injured_paw]])
    yield Measurement("hind", "sciatic_functional_index", index)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def _standard_deviation(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return known.std(ddof=1) if len(known) > 1 else np.nan


def _paw_placement(by_paw: dict[str, PawContacts]) -> Iterator[Measurement]:
    """Yield where the paws are put down: the right beside the left, and the hind behind the fore."""
    for girdle, (right, left) in GIRDLES.items():
        base_of_support = abs(_mean_across(by_paw[right]) - _mean_across(by_paw[left]))
        yield Measurement(girdle, "base_of_support", base_of_support)
        yield from coordination.symmetry(girdle, by_paw[right], by_paw[left])
    for fore, hind in (("RF", "RH"), ("LF", "LH")):
        yield Measurement(f"{fore}-{hind}", "print_position", _print_position(by_paw[fore], by_paw[hind]))


def _mean_across(contacts: PawContacts) -> float:
    return mean(contacts.across[contacts.is_kept])


def _print_position(fore: PawContacts, hind: PawContacts) -> float:
    """Return how far a hind paw lands behind the latest print of the fore paw of its side, on average."""
    latest_fore = np.searchsorted(fore.first_frame, hind.first_frame) - 1
    is_usable = (latest_fore >= 0) & np.isfinite(hind.touch_down) & hind.is_kept
    fore = fore[latest_fore[is_usable]]
    hind = hind[is_usable]
    hind_to_fore = (fore.place - hind.place) / hind.travel_direction
    return mean(hind_to_fore.real[fore.is_kept])
