"""Each stage's methods by name, with the sentences that describe them in a paper."""

from napari_rodent_vision.core.methods import Method, Methods

_PACKAGE = "napari_rodent_vision.limb"

_CHROMA = Method(
    "find.marks:by_chroma",
    "Lines painted on the limb (colour $ink) were segmented where the strength of the ink exceeded $ink_threshold % of "
    "its full value. That strength was the chroma along the ink's hue or, for black or white ink, the contrast of thin "
    "structures.",
)
_HUE = Method(
    "paper.hue:by_hue",
    "Lines painted on the limb (colour $ink) were segmented by a threshold on hue, as in Valdez et al. (2018), with a "
    "tolerance of $hue_tolerance° and at least half of the ink's saturation.",
)
MARKS = Methods(_PACKAGE, {"chroma": _CHROMA, "hue": _HUE})

_CONTINUOUS = Method(
    "find.fit:fit_continuous",
    "A chain of four tapered capsules was fitted to the lines by least squares (Levenberg-Marquardt), starting from "
    "their centre line or from the pose in a neighbouring frame.",
)
_GENETIC = Method(
    "paper.genetic:fit_genetic",
    "A chain of four rectangles was fitted to the lines by the method of Valdez et al. (2018): a genetic algorithm "
    "(400 individuals, 3 elites, crossover 0.9, mutation 0.11, stopped after 8 generations without gain, seed $seed) "
    "chose its start and its lengths, and a local search its angles and widths.",
)
FITS = Methods(_PACKAGE, {"continuous": _CONTINUOUS, "genetic": _GENETIC})
