"""The methods text of a network result: what each stage has done, in sentences for a paper.

The sentence of a method that a setting chooses stands beside that method, in `methods.py`.
"""

from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.network import methods
from napari_rodent_vision.network.find import bridge
from napari_rodent_vision.network.paper.model_files import model_files
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.settings import parse_steps

_HASH_DIGITS = 12  # of a model's SHA-256, which tell one file from another

_PROJECTIONS = {"max": "maximum", "mean": "mean"}
_PREPROCESSING = {
    "flatten": "subtraction of the bare dish's brightness over {size:g} px",
    "blur": "a Gaussian blur (sigma {size:g} px)",
    "median": "a median filter (radius {size:g} px)",
    "sharpen": "an unsharp mask (sigma {size:g} px)",
}
_OPTICS = "Neurites were taken to be $polarity against the dish ($polarity_origin) and $width px wide ($origin)."
_CROSSINGS = {
    "separate": "Neurites that ran straight through a crossing were taken to pass each other without a junction.",
    "join": "Every crossing of neurites was taken as a junction, as in Mello et al.",
}

# These describe the measuring of a graph, which can be done again with other settings while the graph stays.
_CALIBRATED = "Lengths were measured at a scale of $um_per_px µm per pixel."
_UNCALIBRATED = "No scale was known, so lengths were measured in pixels."
_LINKS = (
    "Two cells counted as linked if neurites joined them, through no third cell, by a path of at most $max_link soma "
    "diameters."
)
_TOPOLOGY = "The graph of these links was taken as unweighted, and its communities were found by the Louvain method."
_ARBORS = [methods.OWNERSHIPS.sentence(name) for name in methods.OWNERSHIPS]
_ELECTRODES = "Cells within $electrode_reach pad radii of an electrode's centre were assigned to it."
_OF_MEASURING = (_CALIBRATED, _UNCALIBRATED, _LINKS, _TOPOLOGY, *_ARBORS, _ELECTRODES)


def describe_obstructions(result: Result) -> None:
    """Tell which picture was taken from the input, and what was masked in it."""
    stage = "obstructions"
    settings = result.settings.obstructions
    _describe_projection(result, stage)
    if "channels" in result.derived:
        channels = result.derived["channels"].replace("in an array", "in a second picture")
        result.describe(stage, "The input showed the $channels.", channels=channels)
    if result.image.ndim == 3 and "channel" not in result.derived and result.uses_rules:
        result.describe(stage, "Of the colour picture, the $channel plane was analysed.")
    _describe_region(result, stage)
    if settings.mask_overlays:
        result.describe(stage, "Any scale bar, text or dark surround of a field stop was left out.")
    if settings.mask_obstructions:
        sentence = (
            "Electrode pads were sought as similar dark discs on a grid or at the ends of leads ($pad_count found), "
            "and were masked together with opaque leads and any other opaque object of at least $min_obstruction px²."
        )
        result.describe(stage, sentence, pad_count=len(result.pads))


def _describe_projection(result: Result, stage: str) -> None:
    projections = dict.fromkeys(result.derived.get("projections", []))
    if projections:
        statistic = " or ".join(_PROJECTIONS[projection] for projection in projections)
        result.describe(stage, "The planes of focus were projected by their $statistic.", statistic=statistic)


def _describe_region(result: Result, stage: str) -> None:
    if result.settings.picture.region is not None:
        result.describe(stage, "The analysis was confined to a region that was outlined by hand.")


def describe_fill(result: Result) -> None:
    """Tell how the picture was prepared."""
    stage = "fill"
    settings = result.settings.fill
    if result.derived["seams"]:
        result.describe(stage, "The brightness was evened out across $seams seam(s) between stitched tiles.")
    steps = [_PREPROCESSING[name].format(size=size) for name, size in parse_steps(settings.preprocess)]
    if steps and (result.uses_rules or result.is_retouched):
        result.describe(stage, "The picture was pre-processed by $steps.", steps=", then ".join(steps))
    if settings.reference:
        sentence = methods.MATCHINGS.sentence(settings.matching)
        result.describe(stage, sentence, reference=f"'{settings.reference.name}'")
    if result.occlusion.any():
        _describe_choice(result, stage, "inpainter", settings.inpainter)


def describe_optics(result: Result, stage: str) -> None:
    """Tell how the neurites were taken to look, in place of any earlier account of that."""
    settings = result.settings.fill
    for earlier_stage, sentences in result.methods.items():
        result.methods[earlier_stage] = [sentence for sentence in sentences if sentence.template != _OPTICS]
    result.describe(
        stage,
        _OPTICS,
        polarity=result.derived["polarity"],
        polarity_origin=_origin(is_set=settings.polarity != "auto"),
        width=result.derived["line_width"],
        origin=_origin(is_set=settings.line_width is not None),
    )


def _origin(is_set: bool) -> str:
    return "set beforehand" if is_set else "estimated from the picture"


def _describe_choice(result: Result, stage: str, role: str, choice: str) -> None:
    """Add the sentence of the method that has served in a role. Of a model, also tell which file and kind it was."""
    table = methods.ROLES[role]
    if choice in table:
        digest = str(result.derived.get(f"{role}_sha256"))[:_HASH_DIGITS]
        result.describe(stage, table.sentence(choice), digest=digest)
        return
    path = model_files(result.settings)[role]
    card = load_card(path)
    model = f"'{path.name}' (SHA-256 beginning {card.sha256[:_HASH_DIGITS]})"
    result.describe(stage, table.sentence(choice), model=model)
    if card.kind in methods.MODELS:
        result.describe(stage, methods.MODELS.sentence(card.kind), role=role)
    else:
        sentence = "The detector had been taught by a click on each cell, and its points were grown by a watershed."
        result.describe(stage, sentence)


def describe_cells(result: Result, stage: str) -> None:
    """Tell where the cell bodies came from, and which size was taken for a soma."""
    settings = result.settings.cells
    rule = result.derived.get("cells_by")
    if rule == "file":
        labels = f"'{settings.cells.name}'" if settings.cells else "that was given as an array"
        result.describe(stage, "Cell bodies were taken from the label picture $labels.", labels=labels)
    else:
        _describe_choice(result, stage, "detector", settings.detector)
    if rule == "nuclei":
        sentence = "Cells were found as round spots in the nuclear stain, and were outlined by a seeded watershed."
        result.describe(stage, sentence)
    elif rule in ("halo", "texture", "blob") and settings.detector == "auto":
        result.describe(stage, methods.DETECTORS.sentence(rule))
    _describe_soma_size(result, stage)


def _describe_soma_size(result: Result, stage: str) -> None:
    soma_size = result.derived["soma_size"]
    given = result.settings.cells.soma_size
    origin = _origin(is_set=given is not None and round(given, 1) == round(soma_size, 1))
    if given is None and result.derived.get("cells_by") == "file":
        origin = "the median of the given cells"
    sentence = "A usual soma was taken to be $soma_size px across ($origin)."
    result.describe(stage, sentence, soma_size=soma_size, origin=origin)


def describe_segmentation(result: Result, has_bridged: bool) -> None:
    """Tell how the neurites were found, and whether their free ends were continued."""
    stage = "segment"
    _describe_choice(result, stage, "segmenter", result.settings.segmentation.segmenter)
    if has_bridged:
        sentence = (
            "Free ends that pointed at each other or at a cell were joined over up to $longest neurite widths, of "
            "which at most $in_view could lie on bare dish."
        )
        result.describe(stage, sentence, longest=bridge.LONGEST_HIDDEN, in_view=bridge.MOST_IN_VIEW)


def describe_thinning(result: Result) -> None:
    """Tell how the mask became a skeleton. A mask that was the input has had no stage before this."""
    stage = "thin"
    settings = result.settings.skeleton
    if result.kind == "mask":
        result.describe(stage, "The neurites were given as a binary mask.")
        _describe_projection(result, stage)
        _describe_region(result, stage)
        if not result.cells.empty and result.derived.get("cells_by") == "file":
            describe_cells(result, stage)
    if settings.max_hole:
        result.describe(stage, "Holes of up to $max_hole px² in the mask were filled.")
    result.describe(stage, methods.THINNINGS.sentence(settings.thinning))


def describe_tracing(result: Result) -> None:
    """Tell how the skeleton became a graph."""
    sentence = (
        "The skeleton was traced into a graph of cells, junctions and free ends; spurs shorter than $min_spur px were "
        "pruned, junctions within about a neurite's width ($width px) were merged, and the paths were smoothed."
    )
    result.describe("graph", sentence, width=result.derived["line_width"])
    result.describe("graph", _CROSSINGS[result.settings.graph.crossings])


def describe_graph_file(result: Result) -> None:
    """Tell that the graph was read from a file, and how it was measured."""
    result.describe("graph", "The graph was read from the file '$name'.", name=result.source.name)
    describe_measuring(result)


def describe_measuring(result: Result) -> None:
    """Tell how the graph was measured, in place of any earlier account of that."""
    stage = "graph"
    earlier = result.methods.get(stage, [])
    result.methods[stage] = [sentence for sentence in earlier if sentence.template not in _OF_MEASURING]
    result.describe(stage, _CALIBRATED if result.um_per_px else _UNCALIBRATED)
    result.describe(stage, _LINKS)
    result.describe(stage, _TOPOLOGY)
    result.describe(stage, methods.OWNERSHIPS.sentence(result.ownership), unit=result.unit)
    if len(result.pads):
        result.describe(stage, _ELECTRODES)
