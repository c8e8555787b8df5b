"""Each stage's methods by name."""

from napari_rodent_vision.core.methods import Methods

_HERE = "napari_rodent_vision.footprints"
BACKGROUNDS = Methods(
    _HERE,
    {
        "adaptive": "find.plate:adaptive",
        "mean": "paper.background:mean",
        "minimum": "paper.background:minimum",
        "rpca": "paper.background:robust_pca",
    },
)
BODIES = Methods(
    _HERE,
    {
        "tracked": "find.body:TRACKED_BODY",
        "threshold": "paper.segment:THRESHOLDED_BODY",
        "kmeans": "paper.segment:KMEANS_BODY",
    },
)
PRINTS = Methods(
    _HERE,
    {
        "threshold": "find.pads:above_threshold",
        "kmeans": "paper.segment:kmeans_prints",
        "kmeans_sharpened": "paper.segment:sharpened_kmeans_prints",
    },
)
HEADINGS = Methods(
    _HERE,
    {
        "track": "find.heading:over_the_track",
        "tail_difference": "paper.heading:by_tail_difference",
        "tail_neighbourhood": "paper.heading:by_tail_neighbourhood",
    },
)
NAMINGS = Methods(_HERE, {"contacts": "find.naming:name_contacts", "quadrants": "paper.naming:name_by_quadrant"})
