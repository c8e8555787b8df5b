"""The gait parameters of each run, in pixels and units of the clock. `footprints.parameters` defines each one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock, mean
from napari_rodent_vision.footprints.measure import coordination
from napari_rodent_vision.footprints.measure.gait_table import Measurement, RunMeasurements
from napari_rodent_vision.footprints.measure.run_contacts import PawContacts, contacts_of_run
from napari_rodent_vision.footprints.measure.runs import Run, each_run
from napari_rodent_vision.gait.paws import GIRDLES, OPPOSITE_PAW, PAWS
from napari_rodent_vision.gait.strides import measure_strides
from napari_rodent_vision.progress import Progress, silent, tracked

# The published formula of the sciatic functional index, for rats.
_SCIATIC_WEIGHTS = {"print_length": -38.3, "toe_spread": 109.5, "intermediate_toe_spread": 13.3}
_SCIATIC_OFFSET = -8.8

_Values = dict[str, np.ndarray]  # by the name of a parameter, its value for each contact or stride


def measure_runs(
    contacts: pd.DataFrame,
    runs: pd.DataFrame,
    clock: Clock,
    body_path: np.ndarray | None,
    injured_paw: str | None,
    progress: Progress = silent,
) -> Iterator[RunMeasurements]:
    """Yield the gait parameters of each run.

    `body_path` is x + iy per frame. Without it, the animal travels along x and every contact is whole. The sciatic
    index needs an `injured_paw`, RH or LH.
    """
    all_contacts = PawContacts.of_table(contacts, clock)
    prints = _prints_of(contacts, all_contacts, clock)
    for run in tracked(each_run(runs), len(runs), "Measuring runs", progress):
        run_contacts = contacts_of_run(all_contacts, run, body_path)
        by_paw = run_contacts.by_paw()
        measurements = [
            *_pace(run, run_contacts),
            *_paw_averages(by_paw, prints, injured_paw),
            *_paw_placement(by_paw),
            *coordination.phases(by_paw),
            *coordination.support(by_paw),
            *coordination.step_sequence(run_contacts),
        ]
        yield RunMeasurements(run.run, measurements)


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


def _pace(run: Run, contacts: PawContacts) -> Iterator[Measurement]:
    """Yield how long and how fast a run is, and how quickly its steps follow each other."""
    touch_downs = contacts.landed().touch_down
    steps = len(touch_downs)
    first_to_last = np.ptp(touch_downs) if steps else 0
    cadence = (steps - 1) / first_to_last if first_to_last > 0 else np.nan
    yield Measurement("all", "duration", run.duration)
    yield Measurement("all", "speed", run.speed_px)
    yield Measurement("all", "speed_variation", run.speed_variation)
    yield Measurement("all", "steps", steps)
    yield Measurement("all", "cadence", cadence)


def _prints_of(contacts: pd.DataFrame, timed: PawContacts, clock: Clock) -> _Values:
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


def _values_of_paw(contacts: PawContacts, opposite: PawContacts, prints: _Values) -> _Values:
    """Measure each contact and stride of one paw. Only the prints of whole contacts count."""
    strides = measure_strides(contacts)
    stances = coordination.dual_stance(contacts, opposite)
    timing = {
        "stand": contacts.stance_time,
        "swing": strides.swing_time,
        "step_cycle": strides.cycle_time,
        "duty_cycle": strides.duty_cycle,
        "stride_length": strides.length,
        "swing_speed": strides.swing_speed,
        "initial_dual_stance": stances.initial,
        "terminal_dual_stance": stances.terminal,
        "single_stance": stances.single,
    }
    whole_rows = contacts.row[contacts.is_whole]
    whole_prints = {parameter: values[whole_rows] for parameter, values in prints.items()}
    return timing | whole_prints


def _paw_averages(by_paw: dict[str, PawContacts], prints: _Values, injured_paw: str | None) -> Iterator[Measurement]:
    """Yield each paw's means and standard deviations, and then what compares the means of the two sides."""
    means: dict[str, dict[str, float]] = {paw: {} for paw in PAWS}
    for paw in PAWS:
        opposite = by_paw[OPPOSITE_PAW[paw]]
        for parameter, values in _values_of_paw(by_paw[paw], opposite, prints).items():
            means[paw][parameter] = mean(values)
            yield Measurement(paw, parameter, means[paw][parameter])
            yield Measurement(paw, f"{parameter}_sd", _standard_deviation(values))
    for girdle, (right, left) in GIRDLES.items():
        imbalance = means[left]["duty_cycle"] - means[right]["duty_cycle"]
        yield Measurement(girdle, "duty_factor_imbalance", imbalance)
    if injured_paw:
        normal_paw = OPPOSITE_PAW[injured_paw]
        yield Measurement("hind", "sciatic_functional_index", sciatic_index(means[injured_paw], means[normal_paw]))


def _standard_deviation(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return known.std(ddof=1) if len(known) > 1 else np.nan


def _paw_placement(by_paw: dict[str, PawContacts]) -> Iterator[Measurement]:
    """Yield where the paws are put down: the right beside the left, and the hind behind the fore."""
    for girdle, (right, left) in GIRDLES.items():
        base_of_support = abs(mean(by_paw[right].across) - mean(by_paw[left].across))
        yield Measurement(girdle, "base_of_support", base_of_support)
        yield from coordination.symmetry(girdle, by_paw[right], by_paw[left])
    for fore, hind in (("RF", "RH"), ("LF", "LH")):
        yield Measurement(f"{fore}-{hind}", "print_position", _print_position(by_paw[fore], by_paw[hind]))


def _print_position(fore: PawContacts, hind: PawContacts) -> float:
    """Return how far a hind paw lands behind the latest print of the fore paw of its side, on average."""
    latest_fore = np.searchsorted(fore.first_frame, hind.first_frame) - 1
    is_usable = (latest_fore >= 0) & np.isfinite(hind.touch_down)
    fore = fore[latest_fore[is_usable]]
    hind = hind[is_usable]
    hind_to_fore = (fore.place - hind.place) / hind.travel_direction
    return mean(hind_to_fore.real)
