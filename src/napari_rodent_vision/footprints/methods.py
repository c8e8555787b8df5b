"""Each stage's methods by name."""

from napari_rodent_vision.core.methods import Method, Methods

_HERE = "napari_rodent_vision.footprints"
BACKGROUNDS = Methods(
    _HERE,
    {
        "adaptive": Method("find.plate:adaptive", ""),
        "mean": Method("paper.background:mean", ""),
        "minimum": Method("paper.background:minimum", ""),
        "rpca": Method("paper.background:robust_pca", ""),
    },
)
BODIES = Methods(
    _HERE,
    {
        "tracked": Method("find.body:TRACKED_BODY", ""),
        "threshold": Method("paper.segment:THRESHOLDED_BODY", ""),
        "kmeans": Method("paper.segment:KMEANS_BODY", ""),
    },
)
PRINTS = Methods(
    _HERE,
    {
        "threshold": Method("find.pads:above_threshold", ""),
        "kmeans": Method("paper.segment:kmeans_prints", ""),
        "kmeans_sharpened": Method("paper.segment:sharpened_kmeans_prints", ""),
    },
)
HEADINGS = Methods(
    _HERE,
    {
        "track": Method("find.heading:over_the_track", ""),
        "tail_difference": Method("paper.heading:by_tail_difference", ""),
        "tail_neighbourhood": Method("paper.heading:by_tail_neighbourhood", ""),
    },
)
NAMINGS = Methods(
    _HERE,
    {"contacts": Method("find.naming:name_contacts", ""), "quadrants": Method("paper.naming:name_by_quadrant", "")},
)
