"""The classes that are annotated for each analysis, and the names that people give to them."""

import re
import string
from dataclasses import dataclass, replace

from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.footprints.evaluate import truth as footprints_truth
from napari_rodent_vision.footprints.parts import BODY, BODY_COLOURS, PAW_COLOURS, TAIL
from napari_rodent_vision.gait.limbs import CHAINS, Chain
from napari_rodent_vision.gait.paws import PAWS, paw_pattern
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.network.evaluate import pages as culture_pages
from napari_rodent_vision.network.evaluate.pages import DRAFT, TILE
from napari_rodent_vision.network.parts import CELL_KINDS, KIND_COLOURS, KIND_NAMES

_ANY_SIDE = "(left|right|l|r)?"


@dataclass(frozen=True)
class Preset:
    """A set of classes.

    Attributes
    ----------
    values : dict
        The number of each class that is painted. Joints are points, and have none.
    colours : dict
        The colour of each class that is painted or boxed.
    patterns : dict
        For every class, a regular expression for the lower-case letters and digits of the labels that stand for it.
    """

    values: dict[str, int]
    colours: dict[str, str]
    patterns: dict[str, str]

    def class_of(self, label: str) -> str | None:
        """Return the class that a label stands for. A number at its end is ignored, unless it makes the name.

        Examples
        --------
        >>> PRESETS["footprints"].class_of("right-hind 2")
        'RH'
        >>> PRESETS["hind"].class_of("P3")
        'knee'
        """
        spelling = plain_name(label)
        for candidate in (spelling, spelling.rstrip(string.digits)):
            for name, pattern in self.patterns.items():
                if re.fullmatch(pattern, candidate):
                    return name
        return None

    def renamed(self, page: Page) -> Page:
        """Return a copy of a page whose figures are labelled with their classes. Those of no class are left out."""
        classes = self._classes_on(page)
        figures = []
        for figure in page.figures:
            name = classes[figure.label]
            if name is not None:
                figures.append(replace(figure, label=name))
        return replace(page, figures=figures)

    def unknown_labels(self, page: Page) -> set[str]:
        """Return the labels on a page that stand for no class."""
        return {label for label, name in self._classes_on(page).items() if name is None}

    def _classes_on(self, page: Page) -> dict[str, str | None]:
        labels = {figure.label for figure in page.figures}
        return {label: self.class_of(label) for label in labels}


def _footprints_preset() -> Preset:
    colours = {"body": BODY_COLOURS[BODY], "tail": BODY_COLOURS[TAIL]}
    patterns = {"body": "body|rat|mouse|animal", "tail": "tail"}
    for paw in PAWS:
        patterns[paw] = paw_pattern(paw)
    return Preset(footprints_truth.LABEL_VALUES, colours | PAW_COLOURS, patterns)


def _network_preset() -> Preset:
    colours = {"neurite": "#009E73", "background": "#D55E00"}
    for kind in CELL_KINDS:
        colours[kind] = KIND_COLOURS[kind]
    painted = {"neurite": "(neurite|axon|dendrite)s?", "background": "background"}
    rectangles = {TILE: TILE, DRAFT: DRAFT}
    return Preset(culture_pages.LABEL_VALUES, colours, painted | KIND_NAMES | rectangles)


def _limb_preset(chain: Chain) -> Preset:
    """A joint goes by its number from the top, as in `P3`, or by one of its names with or without a side."""
    patterns = {}
    for index, joint in enumerate(chain.joints):
        names = "|".join(chain.patterns[index])
        patterns[joint] = f"p?{index + 1}|{_ANY_SIDE}({names}){_ANY_SIDE}"
    return Preset(values={}, colours={}, patterns=patterns)


PRESETS = {
    "footprints": _footprints_preset(),
    "network": _network_preset(),
    "hind": _limb_preset(CHAINS["hind"]),
    "fore": _limb_preset(CHAINS["fore"]),
}
