"""Messages are written for the command line too. In napari they name a field in place of a flag."""

import re
from functools import cache

from napari_rodent_vision import footprints, limb, network

_OTHER_FIELDS = {"exclude_failed": "Leave out recordings whose verdict is failed", "scheduler": "Cluster"}
_FLAG = r"(?<![\w-])--([a-z][a-z-]+)"


@cache
def _titles() -> dict[str, str]:
    models = network.TrainingSettings, network.Settings, limb.Settings, footprints.Settings
    return {option.name: option.title for model in models for option in model.options()} | _OTHER_FIELDS


def _field(named: re.Match[str]) -> str:
    title = _titles().get(named[1].replace("-", "_"))
    return f"“{title}”" if title else named[0]


def for_viewer(message: str) -> str:
    if not re.search("--|_|a valid|number as", message):
        return message
    message = re.sub(r",? or [^.,]*--overwrite", "", message)  # the viewer asks instead
    message = re.sub(r" [^.]*--reuse-options[^.]*\.", "", message)  # the viewer fills in the fields instead
    message = re.sub(r"in the \w+ setting (?=\(--)", "", message)  # which is how Python names it
    message = re.sub(r"(?<= )\((--[a-z-]+)\)", r"in the field \1", message)
    message = re.sub(r"(?<= )\((--[a-z-]+), (--[a-z-]+)\)", r"in the fields \1 and \2", message)
    for setting in (_FLAG, r"(?<=a valid )'(\w+)'", r"(?<=number as )(\w+)", r"(?<= )([a-z]+_[a-z_]+)(?=[ ,]|\.( |$))"):
        message = re.sub(setting, _field, message)
    return message
