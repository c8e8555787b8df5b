"""The colour of the painted lines: the one that forms a strong, long, bent and moving line."""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.limb.find.ink import HUES, MID_GREY, PICK_THE_INK, PRIMARIES, Ink, hex_colour, thin_structures
from napari_rodent_vision.limb.find.line_shapes import inked_scenery, limb_line
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.progress import Progress

_SURVEY_SIZE = 320  # px along the longer side, at which a line is still a pixel wide
_TRIAL_CHROMA = 100  # grey levels about mid-grey
_BLACK = np.zeros(3)
_FAINTEST_LINE = 20  # grey levels under which a thin structure is grain, and no line
_FAINTEST_SCENERY = 25  # grey levels under which it is no scenery
_CORE_PERCENTILE = 99.9  # of a frame, which lies in its lines' cores at the least
_EDGE_STRENGTH = 0.45  # share of the core's strength at a line's edge
_FEWEST_PIXELS = 20  # of a line in a shrunk still
_DARK_HANDICAP = 0.1  # of a black line's score, since shadows and wires are dark and thin too
_WITH_ANIMAL = 3  # one in so many stills has the limb, at the least


class _Candidate(NamedTuple):
    """A colour that lines have, and how much those look like a limb's."""

    score: float
    rgb: np.ndarray


def no_marks_error() -> InputError:
    """Return the error for a recording in which nothing looks like marks."""
    return InputError("painted lines or dots on a limb", "nothing like them", PICK_THE_INK)


def find_line_colour(pictures: list[np.ndarray], progress: Progress) -> str:
    """Try every hue, and black, on a few RGB frames. Returns the colour of the best lines as #rrggbb."""
    step = max(1, max(pictures[0].shape) // _SURVEY_SIZE)
    shrunk = [np.ascontiguousarray(picture[::step, ::step]) for picture in pictures]
    trials = [_colour_of_hue(hue) for hue in HUES]
    if len(pictures) > 1:  # in one picture, nothing tells a dark mark from any other dark line
        trials.append(_BLACK)
    candidates = in_threads(partial(_tried, shrunk), trials, len(trials), "Finding the ink", progress)
    best = max(candidates, key=lambda candidate: candidate.score)
    if best.score <= 0:
        raise no_marks_error()
    return hex_colour(best.rgb)


def _colour_of_hue(hue: float) -> np.ndarray:
    return MID_GREY + _TRIAL_CHROMA * (np.exp(1j * hue) / PRIMARIES).real


def _tried(pictures: list[np.ndarray], trial: np.ndarray, progress: Progress) -> _Candidate:
    """Score the moving lines of about the `trial` colour, in the pictures that show them best."""
    frame_size = max(pictures[0].shape)
    ink = Ink.of(trial, frame_size)
    strengths = [ink.strength(picture) for picture in pictures]
    is_coloured = ink.full > 0
    if is_coloured:  # the filter for black has kept thin structures already
        strengths = [thin_structures(strength, cv2.MORPH_TOPHAT, frame_size) for strength in strengths]
    scenery = inked_scenery([strength > _FAINTEST_SCENERY for strength in strengths])

    handicap = 1 if is_coloured else _DARK_HANDICAP
    scores = [0.0]
    colours = [trial]
    for picture, strength in zip(pictures, strengths, strict=True):
        line = _best_line(picture, strength * ~scenery)
        if line is not None:
            scores.append(line.score * handicap)
            colours.append(line.rgb)
    best_count = max(1, len(pictures) // _WITH_ANIMAL)
    best = np.argsort(scores)[-best_count:]
    mean_score = float(np.array(scores)[best].mean())
    return _Candidate(mean_score, np.median(np.array(colours)[best], axis=0))


def _best_line(picture: np.ndarray, strength: np.ndarray) -> _Candidate | None:
    """Score a picture's main line for being strong, long and bent, and take the colour of its core."""
    edge_strength = _EDGE_STRENGTH * np.percentile(strength, _CORE_PERCENTILE)
    line = limb_line(strength > max(_FAINTEST_LINE, edge_strength))
    area = line.sum()
    if area < _FEWEST_PIXELS:
        return None
    _, (box_width, box_length), _ = cv2.minAreaRect(pixels_of_mask(line))
    bent = 1 - min(1.0, area / (box_width * box_length + 1))  # a straight line fills the box around it
    usual_strength = np.median(strength[line])
    score = usual_strength**2 * np.sqrt(area) * bent
    core = line & (strength >= usual_strength)
    return _Candidate(float(score), np.median(picture[core], axis=0))
