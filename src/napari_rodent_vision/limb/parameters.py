"""What is measured of a limb's steps. A column of `steps.csv` has a parameter's name, followed by its unit."""

from collections.abc import Iterator
from functools import partial

from napari_rodent_vision.data.curves import Curves
from napari_rodent_vision.data.parameter import ANY, Parameter, Parameters

_SIDES = ("", "left", "right")  # a study has each side too, where both have steps
_ANGLES = {
    "hip": "the hip angle",
    "knee": "the knee angle",
    "ankle": "the ankle angle",
    "shoulder": "the shoulder angle",
    "elbow": "the elbow angle",
    "wrist": "the wrist angle",
    "plm": "the pendulum-like movement",
}

_of_step = partial(Parameter, parts=_SIDES, follows="limb_speed")


def _extremes(angle: str, words: str, parts: tuple[str, ...] = _SIDES) -> Iterator[Parameter]:
    """Declare an angle's least and greatest value in a step cycle, and its range."""
    of_angle = partial(_of_step, quantity="degrees", parts=parts)
    unless = "It is empty if the angle is unknown in over 20 % of the cycle."
    yield of_angle(f"{angle}_min", f"Minimum of {words}", definition=f"Its least value in a cycle. {unless}")
    yield of_angle(f"{angle}_max", f"Maximum of {words}", definition=f"Its greatest value in a cycle. {unless}")
    yield of_angle(f"{angle}_range", f"Range of {words}", definition="Its greatest value in a cycle less its least.")


# fmt: off
_PER_STEP = (
    _of_step("cycle", "Step cycle", "time", "The time from one lift-off to the next."),
    _of_step("swing", "Swing", "time", "The time from lift-off to touch-down."),
    _of_step("stance", "Stance", "time", "The time from touch-down to the next lift-off."),
    _of_step("duty_factor", "Duty factor", "ratio", "The stance as a share of the step cycle."),
    _of_step("stride_length", "Stride length", "length", "The foot's travel over the cycle, plus the belt's."),
    _of_step("step_height", "Step height", "length",
             "The foot's greatest height above the line from where it starts to rise to where it touches down."),
    _of_step("drag", "Drag", "%",
             "The share of the swing in which the foot is lifted by less than 1 % of the limb's length. The first and "
             "last 15 % of the swing are left out, since every foot is low there."),
)
_PER_RECORDING = (
    Parameter("limb_speed", "Speed", "speed", "The mean stride length divided by the mean step cycle.", _SIDES),
    Parameter("step_cycles", "Step cycles", "count", "The number of steps that the means rest on.", _SIDES,
              is_tested=False),
    _of_step("cycle_cv", "Step cycle, variation", "%", "The standard deviation between steps, over the mean."),
    _of_step("stride_length_cv", "Stride length, variation", "%",
             "The standard deviation between steps, over the mean."),
)
# fmt: on
_OF_JOINTS = [extreme for angle, words in _ANGLES.items() for extreme in _extremes(angle, words)]
_OF_EXTRA_ANGLES = _extremes(ANY, "an extra angle", parts=("",))  # their names are the user's

PARAMETERS = Parameters([*_PER_STEP, *_OF_JOINTS, *_OF_EXTRA_ANGLES, *_PER_RECORDING])


def _curve(angle: str, words: str) -> Parameter:
    label = words.removeprefix("the ").capitalize()
    return Parameter(f"{angle}_angle", label, "degrees", f"The mean of {words} in each bin of the step cycle.")


_CURVES = [*(_curve(angle, words) for angle, words in _ANGLES.items()), _curve(ANY, "the angle")]
CURVES = Curves(Parameters(_CURVES), "Step cycle from lift-off", is_cyclic=True)
