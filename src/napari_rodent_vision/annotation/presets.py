"""What is annotated for each pipeline, and the names that people give to it."""

import re
from dataclasses import dataclass, replace

from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.footprints.parts import BODY, BODY_COLOURS, FIRST_PAW, PAW_COLOURS, TAIL
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paws import PAWS, paw_pattern
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.network.parts import BACKGROUND, CELL_KINDS, KIND_COLOURS, KIND_NAMES, NEURITE

TILE = "tile"  # a rectangle in which every neurite is painted and every cell boxed
DRAFT = "draft"  # a rectangle that holds the automatic result, and that nobody has finished


@dataclass(frozen=True)
class Preset:
    """`values` gives each painted class its number. `patterns` match a label's letters and digits to a class."""

    values: dict[str, int]
    colours: dict[str, str]
    patterns: dict[str, str]

    def class_of(self, label: str) -> str | None:
        """Return the class that a label stands for. A number at its end, as in `RH-2`, is ignored."""
        for name in (plain_name(label), plain_name(label).rstrip("0123456789")):
            if found := next((own for own, pattern in self.patterns.items() if re.fullmatch(pattern, name)), None):
                return found
        return None

    def named(self, page: Page) -> tuple[Page, set[str]]:
        """Return a page with its classes' own names, and the labels that stand for none and were left out."""
        classes = {label: self.class_of(label) for label in {figure.label for figure in page.figures}}
        figures = [replace(figure, label=own) for figure in page.figures if (own := classes[figure.label])]
        return replace(page, figures=figures), {label for label, own in classes.items() if own is None}


def _limb(chain: str) -> Preset:
    own = CHAINS[chain]
    patterns = {
        joint: f"p?{index}|(left|right|l|r)?({'|'.join(names)})(left|right|l|r)?"
        for index, (joint, names) in enumerate(zip(own.joints, own.patterns, strict=False), 1)
    }
    return Preset({}, {}, patterns)


PRESETS = {
    "footprints": Preset(
        {"body": BODY, "tail": TAIL} | {paw: value for value, paw in enumerate(PAWS, FIRST_PAW)},
        {"body": BODY_COLOURS[BODY], "tail": BODY_COLOURS[TAIL]} | PAW_COLOURS,
        {"body": "body|rat|mouse|animal", "tail": "tail"} | {paw: paw_pattern(paw) for paw in PAWS},
    ),
    "network": Preset(
        {"neurite": NEURITE, "background": BACKGROUND},
        {"neurite": "#009E73", "background": "#D55E00"} | {kind: KIND_COLOURS[kind] for kind in CELL_KINDS},
        {"neurite": "(neurite|axon|dendrite)s?", "background": "background", **KIND_NAMES, TILE: TILE, DRAFT: DRAFT},
    ),
    "hind": _limb("hind"),
    "fore": _limb("fore"),
}
