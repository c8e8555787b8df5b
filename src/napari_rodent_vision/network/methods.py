"""Each stage's methods by name. Where a table has a `model`, its setting also takes a model file."""

from napari_rodent_vision.core.methods import Method, Methods

_HERE = "napari_rodent_vision.network"
INPAINTERS = Methods(
    _HERE,
    {"dish": Method("find.fill:leave_bare", ""), "telea": Method("find.fill:by_telea", "")},
    model=Method("paper.trained_stages:inpainted", ""),
)
MATCHINGS = Methods(
    _HERE, {"histogram": Method("find.fill:histogram_alone", ""), "style": Method("paper.style:by_style", "")}
)
DETECTORS = Methods(
    _HERE,
    {
        "auto": Method("find.cells:by_optics", ""),
        "halo": Method("find.cells:by_halos", ""),
        "texture": Method("find.cells:by_texture", ""),
        "blob": Method("find.cells:by_blobs", ""),
        "none": Method("find.cells:no_cells", ""),
    },
    model=Method("paper.trained_stages:detected_cells", ""),
)
SEGMENTERS = Methods(
    _HERE,
    {"ridge": Method("find.segment:by_ridges", ""), "watershed": Method("paper.watershed:by_watershed", "")},
    model=Method("paper.trained_stages:segmented", ""),
)
THINNINGS = Methods(
    _HERE,
    {
        "directional": Method("find.thinning:directional", ""),
        "lee": Method("find.thinning:lee", ""),
        "zhang_suen": Method("paper.zhang_suen:zhang_suen", ""),
    },
)
ROLES = {"inpainter": INPAINTERS, "detector": DETECTORS, "segmenter": SEGMENTERS}  # the settings that take a model

MODELS = Methods(  # the `Task` of each kind of model
    _HERE,
    {
        "segmenter": Method("paper.models.segmenter:Segmenter", ""),
        "detector": Method("paper.models.detector:Detector", ""),
        "inpainter": Method("paper.models.inpainter:Inpainter", ""),
        "wnet": Method("paper.models.wnet:Unsupervised", ""),
        "culture": Method("paper.models.builtin:Culture", ""),
    },
)
KINDS = tuple(kind for kind in MODELS if kind != "culture")  # that users train; the other is the built-in model
