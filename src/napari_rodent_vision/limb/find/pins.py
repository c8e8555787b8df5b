"""A fit that is made to pass through the joints that the user has pinned."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.gait.limbs import SEGMENT_COUNT
from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Prior, Target
from napari_rodent_vision.limb.find.fit import FEWEST_FRAMES, RADII
from napari_rodent_vision.limb.find.misfit import Pins
from napari_rodent_vision.limb.find.refine import refine
from napari_rodent_vision.limb.parts import XY, joints_of

_NEIGHBOURS = 3  # frames on each side that follow a pinned joint
_PIN_WEIGHT = 1000  # against a pixel's misfit: a pin does not give


def apply_pins(fit: pd.DataFrame, pins: pd.DataFrame, lines: SparseStack | None) -> pd.DataFrame:
    """Return the fit with its pinned joints (`frame`, `joint` from 1, `x`, `y`) in their places.

    If it was fitted to `lines`, the other joints are fitted again, and neighbouring frames follow loosely.
    """
    if pins.empty:
        return fit
    joints = joints_of(fit)
    held = _held_joints(joints, pins, neighbours=0 if lines is None else _NEIGHBOURS)
    pinned_fit = fit.copy()
    for frame, frame_pins in held.items():
        is_held = frame_pins.weights[:, np.newaxis] > 0
        pinned_fit.loc[frame, XY] = np.where(is_held, frame_pins.places, joints[frame]).ravel()
    if lines is not None:
        _refit(pinned_fit, fit, held, lines)
    return pinned_fit


def _held_joints(joints: np.ndarray, pins: pd.DataFrame, neighbours: int) -> dict[int, Pins]:
    """Return by frame where joints are held.

    In the `neighbours` on each side of a pin, its joint is shifted too: the further away, the less and the more
    loosely. Where several pins reach a joint, the nearest holds it.
    """
    places = np.zeros(joints.shape)
    weights = np.zeros(joints.shape[:2])
    for pin in pins.itertuples():
        joint = pin.joint - 1
        pinned_place = np.array([pin.x, pin.y])
        shift = np.nan_to_num(pinned_place - joints[pin.frame, joint])
        first = max(0, pin.frame - neighbours)
        last = min(len(joints) - 1, pin.frame + neighbours)
        for frame in range(first, last + 1):
            if frame == pin.frame:
                weight = float(_PIN_WEIGHT)
                place = pinned_place
            else:
                weight = 1 - abs(frame - pin.frame) / (neighbours + 1)
                place = joints[frame, joint] + weight * shift
            if weight > weights[frame, joint] and np.isfinite(place).all():
                places[frame, joint] = place
                weights[frame, joint] = weight
    held_frames = np.flatnonzero(weights.any(axis=1)).tolist()
    return {frame: Pins(places[frame], weights[frame]) for frame in held_frames}


def _refit(pinned_fit: pd.DataFrame, original_fit: pd.DataFrame, held: dict[int, Pins], lines: SparseStack) -> None:
    """Fit the frames with held joints to their lines again, and write the poses into `pinned_fit`."""
    joints = joints_of(original_fit)
    radii = original_fit[RADII].to_numpy().reshape(-1, SEGMENT_COUNT, KNOTS)
    is_fitted = np.isfinite(joints).all(axis=(1, 2))
    prior = Prior.of(joints[is_fitted], radii[is_fitted]) if is_fitted.sum() >= FEWEST_FRAMES else None
    starts = joints_of(pinned_fit)
    for frame, pins in held.items():
        crop, _ = lines.crop(frame)
        if not is_fitted[frame] or not crop.size:
            continue
        start = Pose(starts[frame], radii[frame])
        [pose] = refine([Target.in_frame(lines, frame)], [start], prior, pins)
        is_pinned = pins.weights[:, np.newaxis] == _PIN_WEIGHT
        pinned_fit.loc[frame, XY] = np.where(is_pinned, start.joints, pose.joints).ravel()
        pinned_fit.loc[frame, RADII] = pose.radii.ravel()
        pinned_fit.loc[frame, "iou"] = pose.iou
