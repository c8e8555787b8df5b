"""Each stage's methods by name. Where a table has a `model`, its setting also takes a model file."""

from napari_rodent_vision.core.methods import Methods

_HERE = "napari_rodent_vision.network"
INPAINTERS = Methods(
    _HERE, {"dish": "find.fill:leave_bare", "telea": "find.fill:by_telea"}, model="paper.trained_stages:inpainted"
)
MATCHINGS = Methods(_HERE, {"histogram": "find.fill:histogram_alone", "style": "paper.style:by_style"})
DETECTORS = Methods(
    _HERE,
    {
        "auto": "find.cells:by_optics",
        "halo": "find.cells:by_halos",
        "texture": "find.cells:by_texture",
        "blob": "find.cells:by_blobs",
        "none": "find.cells:no_cells",
    },
    model="paper.trained_stages:detected_cells",
)
SEGMENTERS = Methods(
    _HERE,
    {"ridge": "find.segment:by_ridges", "watershed": "paper.watershed:by_watershed"},
    model="paper.trained_stages:segmented",
)
THINNINGS = Methods(
    _HERE,
    {
        "directional": "find.thinning:directional",
        "lee": "find.thinning:lee",
        "zhang_suen": "paper.zhang_suen:zhang_suen",
    },
)
ROLES = {"inpainter": INPAINTERS, "detector": DETECTORS, "segmenter": SEGMENTERS}  # the settings that take a model

MODELS = Methods(  # the `Task` of each kind of model
    _HERE,
    {
        "segmenter": "paper.models.segmenter:Segmenter",
        "detector": "paper.models.detector:Detector",
        "inpainter": "paper.models.inpainter:Inpainter",
        "wnet": "paper.models.wnet:Unsupervised",
        "culture": "paper.models.builtin:Culture",
    },
)
KINDS = tuple(kind for kind in MODELS if kind != "culture")  # that users train; the other is the built-in model
