"""Each stage's methods by name, with the sentence that describes each in a paper.

Where a table has a `model`, its setting also takes a model file. Its sentence names that file as `$model`.
"""

from napari_rodent_vision.core.methods import Method, Methods

_PACKAGE = "napari_rodent_vision.network"
GENERALIST = "generalist"  # the name of the shipped model, as a detector and as a segmenter

INPAINTERS = Methods(
    _PACKAGE,
    {
        "dish": Method(
            "find.fill:leave_bare",
            "Obstructions were filled with the brightness of the bare dish around them.",
        ),
        "telea": Method(
            "find.fill:by_telea",
            "Obstructions were filled from their edges by fast marching (Telea, 2004).",
        ),
    },
    model=Method(
        "paper.trained_stages:inpainted",
        "Obstructions were filled by the trained model $model.",
    ),
)

MATCHINGS = Methods(
    _PACKAGE,
    {
        "histogram": Method(
            "find.fill:histogram_alone",
            "The picture's histogram was matched to that of the reference picture $reference.",
        ),
        "style": Method(
            "paper.style:by_style",
            "The picture's histogram was matched to that of the reference picture $reference, and its texture by "
            "neural style transfer (Gatys et al., 2016) with the encoder $style_encoder.",
        ),
    },
)

DETECTORS = Methods(
    _PACKAGE,
    {
        GENERALIST: Method(
            "find.generalist:cells",
            "Cell bodies were found by the package's generalist model (SHA-256 beginning $digest), a convolutional "
            "network that had been trained on simulated cultures alone.",
        ),
        "auto": Method(
            "rules.cells:by_optics",
            "The rule for finding cell bodies was chosen automatically, by the picture's stains and optics.",
        ),
        "halo": Method(
            "rules.cells:by_halos",
            "Cell bodies were found by their phase-contrast halos: a closed halo or a thick dark spot was taken as a "
            "neuron, a mass of halos as a cluster, and a broad faint shadow without a halo as an astrocyte.",
        ),
        "texture": Method(
            "rules.cells:by_texture",
            "Cell bodies were found as patches whose fine detail varied in every direction, and were parted at their "
            "waists by a watershed.",
        ),
        "blob": Method(
            "rules.cells:by_blobs",
            "Cell bodies were found as round spots that were thicker or stronger than the neurites, and were outlined "
            "by a seeded watershed.",
        ),
        "none": Method(
            "find.cells:no_cells",
            "No cell bodies were sought.",
        ),
    },
    model=Method(
        "paper.trained_stages:detected_cells",
        "Cell bodies were found by the trained model $model.",
    ),
)

SEGMENTERS = Methods(
    _PACKAGE,
    {
        GENERALIST: Method(
            "find.generalist:neurites",
            "Neurites and their centre lines were found by the package's generalist model (SHA-256 beginning "
            "$digest), at a sensitivity of $sensitivity.",
        ),
        "ridge": Method(
            "rules.segment:by_ridges",
            "Neurites were segmented by a Hessian ridge filter at two scales, with hysteresis thresholds that were "
            "derived from the picture (sensitivity $sensitivity).",
        ),
        "watershed": Method(
            "paper.watershed:by_watershed",
            "Neurites were segmented by a guided watershed of the gradient, after Mello et al. "
            "(sensitivity $sensitivity).",
        ),
    },
    model=Method(
        "paper.trained_stages:segmented",
        "Neurites were segmented by the trained model $model, at a sensitivity of $sensitivity.",
    ),
)

THINNINGS = Methods(
    _PACKAGE,
    {
        "directional": Method(
            "find.thinning:directional",
            "The mask was thinned to a skeleton by directional thinning (Rosenfeld, 1975).",
        ),
        "lee": Method(
            "find.thinning:lee",
            "The mask was thinned to a skeleton by the method of Lee et al. (1994).",
        ),
        "zhang_suen": Method(
            "paper.zhang_suen:zhang_suen",
            "The mask was thinned to a skeleton by the method of Zhang and Suen (1984), followed by removal of "
            "redundant pixels, after Mello et al.",
        ),
    },
)

OWNERSHIPS = Methods(
    _PACKAGE,
    {
        "direction": Method(
            "measure.following:follow_neurites",
            "Each neurite was followed from the cell that it left, straight on through junctions and across gaps of up "
            "to a soma's diameter, and was assigned to that cell with its side branches. Sholl crossings were counted "
            "on circles $sholl_step $unit apart.",
        ),
        "nearest": Method(
            "measure.arbors:find_arbors",
            "Each point of a neurite was assigned to the cell that was nearest along the neurites, and Sholl crossings "
            "were counted on circles $sholl_step $unit apart.",
        ),
    },
)

ROLES = {"inpainter": INPAINTERS, "detector": DETECTORS, "segmenter": SEGMENTERS}  # the settings that take a model

# The `Task` of each kind of model. Its sentence follows that of the stage in which such a model has served.
MODELS = Methods(
    _PACKAGE,
    {
        "segmenter": Method(
            "paper.models.segmenter:Segmenter",
            "The $role was a U-Net (AlbuNet) that had been trained on painted pixels, after Mello et al.",
        ),
        "detector": Method(
            "paper.models.detector:Detector",
            "The $role was a network in the manner of YOLOv3 that had been trained on boxes, after Mello et al.",
        ),
        "inpainter": Method(
            "paper.models.inpainter:Inpainter",
            "The $role was a U-Net of partial convolutions (Liu et al., 2018), after Mello et al.",
        ),
        "wnet": Method(
            "paper.models.wnet:Unsupervised",
            "The $role was a W-Net that had been trained without labels, after Mello et al.",
        ),
        "culture": Method(
            "paper.models.builtin:Culture",
            "The $role was a U-Net with one head for neurites and others for cells, as comes with the package.",
        ),
    },
)
KINDS = tuple(kind for kind in MODELS if kind != "culture")  # that users train; the other is the built-in model
