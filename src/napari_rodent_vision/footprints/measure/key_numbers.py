"""The few means of `gait.csv` that a user looks for first, as a table and in words."""

import pandas as pd

from napari_rodent_vision.core.report import quantity
from napari_rodent_vision.footprints.parameters import PARAMETERS
from napari_rodent_vision.gait.paws import GIRDLES, PAWS

_IN_THE_TABLE = (
    "strides",
    "stand",
    "swing",
    "duty_cycle",
    "stride_length",
    "swing_speed",
    "max_contact_area",
    "max_contact_mean_intensity",
    "base_of_support",
    "speed",
    "cadence",
    "regularity_index",
    "ipsilateral_intensity_standing",
    "ipsilateral_intensity_walking",
)
_IN_WORDS = ("stride_length", "stand", "swing", "speed")


def key_numbers(gait: pd.DataFrame) -> pd.DataFrame:
    """Return the means over the runs, with a row per key parameter and a column for each paw, girdle and `all`."""
    chosen = gait[gait["parameter"].isin(_IN_THE_TABLE)]
    means = chosen.pivot_table(values="value", index=["parameter", "unit"], columns="paw").reset_index()
    means = means.reindex(columns=["parameter", "unit", *PAWS, *GIRDLES, "all"])
    return means.sort_values("parameter", key=lambda names: names.map(_IN_THE_TABLE.index), ignore_index=True)


def key_facts(gait: pd.DataFrame) -> dict[str, str]:
    """Word stride length, stance, swing and speed by their labels, as far as they were measured.

    Examples
    --------
    >>> gait = pd.DataFrame({"paw": ["RF", "LF", "RH"], "parameter": "stand", "value": [0.1, 0.2, 0.25], "unit": "s"})
    >>> key_facts(gait)
    {'Stance': 'fore 0.15 s, hind 0.25 s'}
    """
    means = key_numbers(gait).set_index("parameter")
    facts = {}
    for parameter in _IN_WORDS:
        if parameter in means.index:
            facts[PARAMETERS[parameter].label] = _in_words(means.loc[parameter])
    return facts


def _in_words(means: pd.Series) -> str:
    """Word a row of the key numbers, with the two paws of each girdle averaged."""
    phrases = []
    for girdle, paws in GIRDLES.items():
        known = means[list(paws)].dropna()
        if len(known):
            phrases.append(f"{girdle} {quantity(known.mean(), means['unit'])}")
    if pd.notna(means["all"]):
        phrases.append(quantity(means["all"], means["unit"]))
    return ", ".join(phrases)
