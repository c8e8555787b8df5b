"""The gait parameters of `gait.csv`. Their names are CatWalk's, wherever it has one."""

from dataclasses import replace
from functools import partial
from itertools import permutations

from napari_rodent_vision.data.parameter import ANY, Parameter, Parameters
from napari_rodent_vision.gait.paws import GIRDLES, PAWS

PAIRS = tuple(f"{anchor}-{target}" for anchor, target in permutations(PAWS, 2))
DISPERSION_PAIRS = ("RF-LH", "LF-RH", "LH-RH", "LF-RF", "RF-RH", "LF-LH")
STEP_PATTERNS = {
    "aa": ("RF", "RH", "LF", "LH"),
    "ab": ("LF", "RH", "RF", "LH"),
    "ca": ("RF", "LF", "RH", "LH"),
    "cb": ("LF", "RF", "LH", "RH"),
    "ra": ("RF", "LF", "LH", "RH"),
    "rb": ("LF", "RF", "RH", "LH"),
}
_SUPPORTS = {
    "zero": "no paw",
    "single": "one paw",
    "diagonal": "a diagonal pair",
    "girdle": "both fore or both hind paws",
    "lateral": "both paws of one side",
    "three": "three paws",
    "four": "four paws",
}
GAITS = ("walk", "trot", "pace", "run", "canter", "gallop", "half_bound", "bound", "other")
PAW_GROUPS = GIRDLES | {"left": ("LF", "LH"), "right": ("RF", "RH")}
_LOADS = ("max_contact_area", "max_contact_mean_intensity")
POOLED = ("stand", "swing", "duty_cycle", "stride_length", "swing_speed", *_LOADS)  # averaged over each paw group
COMPARED = ("stand", "swing", "duty_cycle", "swing_speed", *_LOADS)  # between the injured and the sound side
VARYING = ("stand", "swing", "step_cycle", "stride_length")  # have a coefficient of variation
# % of a cycle. These are CatWalk's ranges, which have the usual gait of each pair in their middle.
_DISPERSION_START = -25
_DIAGONAL_DISPERSION_STARTS = {"RF-LH": -50, "LF-RH": -50}

_of_run = partial(Parameter, follows="speed")
_of_paw = partial(_of_run, parts=PAWS)
_of_girdle = partial(_of_run, parts=tuple(GIRDLES))
_coupling = partial(_of_run, parts=(*PAIRS, ANY, ""), circle_start=0)
_dispersion = partial(
    _of_run,
    parts=(*DISPERSION_PAIRS, ANY, ""),
    circle_start=_DISPERSION_START,
    circle_starts=_DIAGONAL_DISPERSION_STARTS,
)

# fmt: off
_PER_CONTACT = (
    _of_paw("stand", "Stance", "time", "How long the paw is down, from touch-down to lift-off."),
    _of_paw("swing", "Swing", "time", "How long the paw is lifted, from lift-off to the next touch-down."),
    _of_paw("step_cycle", "Step cycle", "time", "The time from one touch-down of the paw to its next."),
    _of_paw("duty_cycle", "Duty cycle", "%", "The stance as a share of the step cycle."),
    _of_paw("stride_length", "Stride length", "length", "The distance from one print of the paw to its next."),
    _of_paw("swing_speed", "Swing speed", "speed", "The stride length divided by the swing time."),
    _of_paw("initial_dual_stance", "Initial dual stance", "time",
            "The time shared with the opposite paw's previous contact. That and its next contact must both exist."),
    _of_paw("terminal_dual_stance", "Terminal dual stance", "time",
            "The time shared with the opposite paw's next contact. That and its previous contact must both exist."),
    _of_paw("single_stance", "Single stance", "time", "The stance less both dual stances."),
    _of_paw("max_contact_area", "Largest contact area", "area", "The print's area in the frame where it is largest."),
    _of_paw("max_contact_mean_intensity", "Mean intensity at largest contact", "grey levels",
            "The print's mean brightness in the frame where it is largest."),
    _of_paw("max_contact_max_intensity", "Peak intensity at largest contact", "grey levels",
            "The print's brightest pixel in the frame where it is largest."),
    _of_paw("max_contact_at", "Time of largest contact", "%", "How far into the stance the print is largest."),
    _of_paw("max_intensity_at", "Time of peak intensity", "%", "How far into the stance the brightest pixel comes."),
    _of_paw("print_area", "Print area", "area",
            "The area of the contact's pixels together, in up to about 30 of its frames. It needs a video."),
    _of_paw("print_length", "Print length", "length",
            "The extent of the print area's pixels along the heading. It needs a video."),
    _of_paw("print_width", "Print width", "length",
            "The extent of the print area's pixels across the heading. It needs a video."),
    _of_paw("toe_spread", "Toe spread", "length",
            "The distance from toe 1 to toe 5 of a hind paw. It is empty unless five separate toes show."),
    _of_paw("intermediate_toe_spread", "Intermediate toe spread", "length",
            "The distance from toe 2 to toe 4 of a hind paw. It is empty unless five separate toes show."),
    _of_paw("paw_angle", "Paw angle", "°",
            "The angle of the print to the direction of travel, positive where the toes point outwards. It needs a "
            "video, and is empty unless all toes show, or none does and the print is long and narrow."),
)

_PER_PAIR = (
    _of_girdle("base_of_support", "Base of support", "length",
               "The distance between the mean right and the mean left print, across the body's smoothed path."),
    _of_girdle("temporal_symmetry", "Temporal symmetry", "ratio",
               "When a right paw lands, as a share of the time between the left touch-downs around it."),
    _of_girdle("spatial_symmetry", "Spatial symmetry", "ratio",
               "How far a right print lies along the line between the left prints around it, as a share of that line."),
    _of_girdle("step_width", "Step width", "length",
               "The distance of a right print from the line between the left prints around it."),
    _of_girdle("duty_factor_imbalance", "Duty factor imbalance", "%", "The left duty cycle less the right."),
    _of_run("print_position", "Print position", "length",
            "How far a hind print lands behind the fore print of its side that came before it.", ("RF-RH", "LF-LH")),
    _coupling("coupling", "Coupling", "%",
              "When the pair's second paw lands within the first one's step cycle, as a circular mean."),
    _of_run("coupling_r", "Strength of coupling", "ratio",
            "How alike the coupling is from step to step, from 0 to 1. This is the resultant length.", PAIRS),
    _dispersion("phase_dispersion", "Phase dispersion", "%",
                "The plain mean of the coupling's shares, less 100 where above 50 (diagonal pairs) or 75 (others)."),
    _of_run("sciatic_functional_index", "Sciatic functional index", "index",
            "-38.3 ΔPL + 109.5 ΔTS + 13.3 ΔIT - 8.8, for rats. Δ is (injured - normal) / normal of the hind paws' "
            "print length, toe spread and intermediate toe spread."),
)

_PER_RUN = (
    _of_run("duration", "Duration of a run", "time", "How long the run lasts."),
    _of_run("steps", "Steps in a run", "count", "How many times a paw lands in the run."),
    Parameter("strides", "Strides in the means", "count",
              "How many strides of the run are neither doubtful nor excluded.", (*PAWS, ""), is_tested=False),
    Parameter("doubtful_strides", "Doubtful strides", "count",
              "How many strides of the run were not seen well enough to count.", is_tested=False),
    Parameter("speed", "Speed", "speed",
              "The body's mean speed or, with a range of speeds, that of the kept strides. A CatWalk export has none."),
    _of_run("speed_variation", "Speed variation", "%",
            "The speed's largest deviation from its mean. A table of footfalls and a CatWalk export have none."),
    _of_run("belt_speed", "Belt speed", "speed", "The ground's mean speed, if it moves."),
    _of_run("cadence", "Cadence", "rate", "The touch-downs less one, over the time from the first to the last."),
    *(
        _of_run(f"support_{name}", f"Support on {paws}", "%",
                f"The share of frames with {paws} down, over whole LH cycles after all four paws have appeared.")
        for name, paws in _SUPPORTS.items()
    ),
    _of_run("step_patterns", "Step patterns", "count", "The number of regular sequences of four touch-downs."),
    *(
        _of_run(f"step_pattern_{name}", f"Step pattern {name.title()}", "%",
                f"The share of the regular sequences that are {'-'.join(order)}, starting at any paw.")
        for name, order in STEP_PATTERNS.items()
    ),
    _of_run("regularity_index", "Regularity index", "%",
            "The share of touch-downs that are part of a regular sequence. Up to three before the first sequence and "
            "after the last are left out."),
    *(
        _of_run(f"gait_{name}", f"Gait: {name.replace('_', ' ')}", "%",
                f"The share of the LH strides whose gait is `{name}`, by the rule of Danner et al. (2023).")
        for name in GAITS
    ),
)

_LOAD = (
    _of_run("ipsilateral_intensity_standing", "Load on the injured side, standing", "%",
            "The injured hind paw's share of both hind paws' area times mean intensity, so 50 is balanced. It is the "
            "mean over standing frames with the whole body in view and both hind paws down, without sitting and "
            "rearing."),
    _of_run("ipsilateral_intensity_walking", "Load on the injured side, walking", "%",
            "The same share for neighbouring left and right hind contacts in runs, each where its print is largest."),
)

# A study also takes CatWalk's own statistics. Only those of its columns are declared that a test must treat specially.
FROM_CATWALK = (
    _coupling("coupling_cstat", "Coupling, circular", "%", "CatWalk's circular mean of the coupling."),
    _dispersion("phase_dispersion_cstat", "Phase dispersion, circular", "%",
                "CatWalk's circular mean of the phase dispersion."),
    Parameter("body_speed", "Body speed", "speed", "CatWalk's speed of the body over a paw's step cycle.", (ANY, "")),
    Parameter("average_speed", "Average speed", "speed", "CatWalk's mean speed of a run.", (ANY, "")),
)
# fmt: on


def _with_groups(parameter: Parameter) -> Parameter:
    """Declare a parameter of each paw for the fore, hind, left and right paws too, if it is one of `POOLED`."""
    if parameter.name not in POOLED:
        return parameter
    definition = f"{parameter.definition} For fore, hind, left and right, it is the mean of the two paws' means."
    return replace(parameter, parts=(*PAWS, *PAW_GROUPS), definition=definition)


def _variation(parameter: Parameter) -> Parameter:
    definition = f"The standard deviation of `{parameter.name}` between the run's strides, as a share of its mean."
    return _of_paw(f"{parameter.name}_cv", f"{parameter.label}, variation", "%", definition)


def _ratio(parameter: Parameter) -> Parameter:
    definition = f"The mean `{parameter.name}` of the paw on the injured side, over that of the paw on the sound side."
    return _of_girdle(f"{parameter.name}_ratio", f"{parameter.label}, injured to sound", "ratio", definition)


PER_CONTACT = tuple(parameter.name for parameter in _PER_CONTACT)
PER_STRIDE = ("speed", *PER_CONTACT)  # the parameters in `strides.csv`
_MEANS = [_with_groups(parameter) for parameter in _PER_CONTACT]
_SPREADS = [parameter.spread("the run's contacts") for parameter in _PER_CONTACT]
_VARIATIONS = [_variation(parameter) for parameter in _PER_CONTACT if parameter.name in VARYING]
_RATIOS = [_ratio(parameter) for parameter in _PER_CONTACT if parameter.name in COMPARED]
PARAMETERS = Parameters([*_MEANS, *_PER_PAIR, *_RATIOS, *_PER_RUN, *_LOAD, *_VARIATIONS, *_SPREADS])
