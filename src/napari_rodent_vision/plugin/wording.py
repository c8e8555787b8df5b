"""Messages are written for the command line too. In napari they name a field in place of a flag."""

import re
from functools import cache

from napari_rodent_vision import analyses, network
from napari_rodent_vision.core.settings import PipelineSettings

_STUDY_FIELDS = {
    "exclude_failed": "Leave out recordings whose verdict is failed",
    "scheduler": "Cluster",
    "plate_map": "Plate map",
    "pattern": "Pattern",
}
_MAY_NAME_A_SETTING = "--|_|a valid|number as"
_REWORDINGS = {
    r",? or [^.,]*--overwrite": "",  # the viewer asks instead
    r" [^.]*--reuse-options[^.]*\.": "",  # the viewer fills in the fields instead
    r"in the (\w+ setting|setting \w+) (?=\(--)": "",  # which is how Python names it
    r"(?<= )\((--[a-z-]+)\)": r"in the field \1",
    r"(?<= )\((--[a-z, -]+), (--[a-z-]+)\)": r"in the fields \1 and \2",
}
_MENTIONS_OF_A_SETTING = (  # the first group of each is its name
    r"(?<![\w-])--([a-z][a-z-]+)",
    r"(?<=a valid )'(\w+)'",
    r"(?<=number as )(\w+)",
    r"(?<= )([a-z]+_[a-z_]+)(?=[ ,]|\.( |$))",
)


def for_viewer(message: str) -> str:
    """Return a message with the titles of fields in place of flags and of the names of settings.

    >>> for_viewer("Set it (--cm-per-px) to get cm.")
    'Set it in the field “Scale” to get cm.'
    """
    if not re.search(_MAY_NAME_A_SETTING, message):
        return message
    for pattern, replacement in _REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    for pattern in _MENTIONS_OF_A_SETTING:
        message = re.sub(pattern, _as_title, message)
    return message


def _as_title(mention: re.Match[str]) -> str:
    """Return the title of the field that is mentioned, or the mention itself if it is of no setting."""
    name = mention[1].replace("-", "_")
    settings_classes = [analysis.settings for analysis in analyses.ANALYSES.values()]
    titles = _field_titles(*settings_classes, network.TrainingSettings)
    return f"“{titles[name]}”" if name in titles else mention[0]


@cache
def _field_titles(*settings_classes: type[PipelineSettings]) -> dict[str, str]:
    """Return the title of each setting by its name. Of two with one name, the first counts."""
    titles = dict(_STUDY_FIELDS)
    for settings_class in settings_classes:
        for option in settings_class.options():
            titles.setdefault(option.name, option.title)
    return titles
