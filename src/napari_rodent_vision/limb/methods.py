"""Each stage's methods by name."""

from napari_rodent_vision.core.methods import Method, Methods

_HERE = "napari_rodent_vision.limb"
MARKS = Methods(_HERE, {"chroma": Method("find.marks:by_chroma", ""), "hue": Method("paper.hue:by_hue", "")})
FITS = Methods(
    _HERE, {"continuous": Method("find.fit:fit_continuous", ""), "genetic": Method("paper.genetic:fit_genetic", "")}
)
