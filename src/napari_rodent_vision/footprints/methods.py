"""Each stage's methods by name, with the sentences that describe them in a methods text."""

from napari_rodent_vision.core.methods import Method, Methods

_PACKAGE = "napari_rodent_vision.footprints"

BACKGROUNDS = Methods(
    _PACKAGE,
    {
        "adaptive": Method(
            "find.plate:adaptive",
            "The empty plate was estimated from up to $samples sampled frames, each corrected for the lamp's flicker.",
        ),
        "mean": Method(
            "paper.background:mean",
            "The empty plate was the mean of all frames after a 3 × 3 px mean filter (Adonias et al.).",
        ),
        "minimum": Method(
            "paper.background:minimum",
            "The empty plate was each pixel's $extreme over all frames after a 3 × 3 px mean filter (Adonias et al.).",
        ),
        "rpca": Method(
            "paper.background:robust_pca",
            "Each frame's background was found by robust principal component analysis after a 3 × 3 px mean filter "
            "(Adonias et al.), on shrunken frames in windows of at most 250.",
        ),
    },
)

_HULL = "Its body was the convex hull of what an opening with a 13 × 13 px square left of it (Adonias et al.)."
BODIES = Methods(
    _PACKAGE,
    {
        "tracked": Method(
            "find.body:TRACKED_BODY",
            "The animal was followed from frame to frame among the regions whose contrast with the plate exceeded "
            "$body_threshold of 255, by its size and its last position, and its tail was separated from its body.",
        ),
        "threshold": Method(
            "paper.segment:THRESHOLDED_BODY",
            "In each frame, the animal was the largest region whose contrast with the plate exceeded "
            f"$body_threshold of 255. {_HULL}",
        ),
        "kmeans": Method(
            "paper.segment:KMEANS_BODY",
            "In each frame, the animal was the largest region in the upper two of three K-means classes of the "
            f"contrast with the plate. {_HULL}",
        ),
    },
)

PRINTS = Methods(
    _PACKAGE,
    {
        "threshold": Method(
            "find.pads:above_threshold",
            "Prints were the pixels whose background-corrected brightness exceeded $print_threshold grey levels.",
        ),
        "kmeans": Method(
            "paper.segment:kmeans_prints",
            "Prints were the brightest of three K-means classes of each frame's foreground (Adonias et al.).",
        ),
        "kmeans_sharpened": Method(
            "paper.segment:sharpened_kmeans_prints",
            "Prints were the brightest of three K-means classes of each frame's foreground, after sharpening with a "
            "5 × 5 px kernel (Adonias et al.).",
        ),
    },
)

HEADINGS = Methods(
    _PACKAGE,
    {
        "track": Method(
            "find.heading:over_the_track",
            "The body's midline was fitted as a circular arc, and its nose end was decided over the whole track by the "
            "Viterbi algorithm, from the tail, the body's taper and the direction of travel.",
        ),
        "tail_difference": Method(
            "paper.heading:by_tail_difference",
            "In each frame, an ellipse was fitted to the body, and the heading pointed away from the end nearer to the "
            "tail or, where no tail was found, to the surrounding pixels most like the body (Adonias et al.).",
        ),
        "tail_neighbourhood": Method(
            "paper.heading:by_tail_neighbourhood",
            "In each frame, an ellipse was fitted to the body, and the heading pointed away from the end at which the "
            "200 pixels most like the body, within 250 px of it, gathered most closely (Adonias et al.).",
        ),
    },
)

NAMINGS = Methods(
    _PACKAGE,
    {
        "contacts": Method(
            "find.naming:name_contacts",
            "Prints that stayed in one place were linked into contacts. Each contact was named once, as one of the "
            "four paws or as none, from its place under the body, such that no paw was in two places at a time.",
        ),
        "quadrants": Method(
            "paper.naming:name_by_quadrant",
            "In each frame, each lit region was named after the quadrant of the body in which its centre lay "
            "(Adonias et al.).",
        ),
    },
)
