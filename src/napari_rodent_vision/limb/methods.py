"""Each stage's methods by name."""

from napari_rodent_vision.core.methods import Methods

_HERE = "napari_rodent_vision.limb"
MARKS = Methods(_HERE, {"chroma": "find.marks:by_chroma", "hue": "paper.hue:by_hue"})
FITS = Methods(_HERE, {"continuous": "find.fit:fit_continuous", "genetic": "paper.genetic:fit_genetic"})
