"""A micrograph's channels: their names, and which of them the model is shown."""

import re
from collections.abc import Sequence

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey

COLOURS = ("red", "green", "blue")
GREY = "grey"
NUCLEI = "nuclei"  # the name of those that came as a second picture


def planes_by_name(channels: list[np.ndarray], names: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """Return the colours of one RGB picture, or else each channel in grey, under the file's `names` if those differ.

    Examples
    --------
    >>> list(planes_by_name([np.eye(2), np.eye(2)], ["DAPI", "MAP2"]))
    ['DAPI', 'MAP2']
    """
    if len(channels) == 1 and channels[0].ndim == 3:
        return {colour: channels[0][..., index] for index, colour in enumerate(COLOURS)}
    if len(channels) == 1:
        return {GREY: channels[0]}
    distinct = {column_word(name) for name in names} - {""}
    if len(distinct) != len(channels):
        names = [f"channel {index}" for index in range(len(channels))]
    return {name: to_grey(channel) for name, channel in zip(names, channels, strict=True)}


def column_word(name: str) -> str:
    """Return a channel's name as a part of a column's.

    Examples
    --------
    >>> column_word("Alexa Fluor 488")
    'alexa_fluor_488'
    """
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def index_of(channel: str, names: list[str], role: str) -> int:
    """Return the index of the channel that a setting gives by its name, its colour or its number."""
    words = [column_word(name) for name in names]
    if channel.isdecimal() and int(channel) < len(names):
        return int(channel)
    if column_word(channel) in words:
        return words.index(column_word(channel))
    found = f"only {', '.join(names)}" if len(names) > 1 else "a picture with one channel"
    remedy = "Channels count from 0. Or name a second picture." if role == NUCLEI else "Channels count from 0."
    owner = "nuclei's" if role == NUCLEI else f"{role}'"
    raise InputError(f"the {owner} channel '{channel}'", found, remedy)
