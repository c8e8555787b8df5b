"""The timing and the length of a paw's strides, from when and where it was on the ground.

A contact is one stay of a paw on the ground. A stride leads from one touch-down to the next of the same paw.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_rodent_vision.gait.places import distance


@dataclass(frozen=True)
class Contacts:
    """Contacts in the order of their touch-downs. Each attribute has the shape (contacts,).

    Attributes
    ----------
    touch_down, lift_off : array
        When each contact begins and ends. A time that was not seen is NaN, and so is all that depends on it.
    place : array
        Where the paw is meanwhile, as x + iy over the ground.

    Examples
    --------
    >>> contacts = Contacts(
    ...     touch_down=np.array([np.nan, 20.0, 40.0]),
    ...     lift_off=np.array([12.0, 32.0, 55.0]),
    ...     place=np.array([0, 8, 11 + 4j]),
    ... )
    >>> contacts.stance_time
    array([nan, 12., 15.])
    >>> contacts.landed().place
    array([ 8.+0.j, 11.+4.j])
    """

    touch_down: np.ndarray
    lift_off: np.ndarray
    place: np.ndarray

    def __len__(self) -> int:
        return len(self.touch_down)

    def __getitem__(self, chosen: np.ndarray) -> Self:
        """Return the contacts that an array of flags or of indices chooses."""
        columns = {name: column[chosen] for name, column in vars(self).items()}
        return replace(self, **columns)

    @property
    def stance_time(self) -> np.ndarray:
        """For how long the paw is down in each contact."""
        return self.lift_off - self.touch_down

    @property
    def mid_stance(self) -> np.ndarray:
        """The time half way through each contact."""
        return (self.touch_down + self.lift_off) / 2

    @property
    def is_whole(self) -> np.ndarray:
        """Whether both the touch-down and the lift-off of each contact were seen."""
        return np.isfinite(self.stance_time)

    def landed(self) -> Self:
        """Return the contacts whose touch-down was seen."""
        return self[np.isfinite(self.touch_down)]


@dataclass(frozen=True)
class Strides:
    """The strides of one paw, which are one fewer than its contacts. Each attribute has the shape (strides,).

    Attributes
    ----------
    cycle_time : array
        From a touch-down to the next.
    swing_time : array
        From the lift-off in between to that next touch-down.
    duty_cycle : array
        The percentage of the cycle for which the paw is down.
    length : array
        From the place of one contact to that of the next.
    swing_speed : array
        The length over the swing time.
    """

    cycle_time: np.ndarray
    swing_time: np.ndarray
    duty_cycle: np.ndarray
    length: np.ndarray
    swing_speed: np.ndarray

    @property
    def speed(self) -> np.ndarray:
        """The length over the cycle time, which is the animal's speed during the stride."""
        return self.length / np.where(self.cycle_time > 0, self.cycle_time, np.nan)


def measure_strides(contacts: Contacts) -> Strides:
    """Measure the strides between the contacts of one paw, in the units of their times and places.

    Examples
    --------
    >>> contacts = Contacts(
    ...     touch_down=np.array([0.0, 20.0, 40.0]),
    ...     lift_off=np.array([12.0, 30.0, 55.0]),
    ...     place=np.array([0, 8, 11 + 4j]),
    ... )
    >>> strides = measure_strides(contacts)
    >>> strides.length, strides.duty_cycle, strides.swing_speed
    (array([8., 5.]), array([60., 50.]), array([1. , 0.5]))
    """
    cycle_time = np.diff(contacts.touch_down)
    swing_time = contacts.touch_down[1:] - contacts.lift_off[:-1]
    duty_cycle = 100 * contacts.stance_time[:-1] / cycle_time
    length = distance(contacts.place[:-1], contacts.place[1:])
    time_in_the_air = np.where(swing_time > 0, swing_time, np.nan)
    return Strides(cycle_time, swing_time, duty_cycle, length, swing_speed=length / time_in_the_air)
