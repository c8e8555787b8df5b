"""Where a result's paws are in every frame, on the ground or not. A person judges stances by that."""

import numpy as np

from napari_rodent_vision import footprints, limb
from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.footprints.repaired_paws import repaired_keypoints
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.limb.measure.rhythm import foot_of
from napari_rodent_vision.limb.parts import facing_in, marked, points_of


def tracked_places(result: RecordingResult, paw: str) -> tuple[np.ndarray, int]:
    """Return tracked places of the shape (frames, points), with y down, and the index of a paw among them."""
    if isinstance(result, footprints.Result):
        return as_places(repaired_keypoints(result).points), PAWS.index(paw)
    of_side = _limb_of(result, paw)
    points = points_of(of_side.joints)
    return as_places(points * of_side.upright), foot_of(points)


def reaches(result: RecordingResult, paws: list[str]) -> dict[str, np.ndarray]:
    """Return how far ahead of the body each paw is in each frame. It falls in a stance. Prints alone do not tell."""
    if isinstance(result, footprints.Result):
        if result.tracks is None:
            return {}
        places, _ = tracked_places(result, PAWS[0])
        middle = places_in(result.body, "mid_x", "mid_y")
        backwards = np.exp(-1j * np.radians(result.body["heading_deg"].to_numpy()))
        return {paw: ((places[:, PAWS.index(paw)] - middle) * backwards).real for paw in paws}
    ahead = {}
    for paw in paws:
        of_side = _limb_of(result, paw)
        points = points_of(of_side.joints)
        from_top = points[:, foot_of(points), 0] - points[:, marked(points)[0], 0]
        is_in_view = True if of_side.sides is None else of_side.sides == paw
        ahead[paw] = np.where(is_in_view, from_top * facing_in(of_side.joints), np.nan)
    return ahead


def _limb_of(result: RecordingResult, side: str) -> limb.Result:
    assert isinstance(result, limb.Result)
    limbs = result.limbs()
    return next((of_side for of_side in limbs if of_side.sides is not None and of_side.sides[0] == side), limbs[0])
