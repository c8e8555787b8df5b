"""The stage that turns a fit into `joints.csv`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.core.source import need
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import listing
from napari_rodent_vision.gait.limbs import ANKLE, FEWEST_JOINTS, HIP, KNEE, TOE, USUAL_PERIOD
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.learning.points.tracking import TEACH_AGAIN
from napari_rodent_vision.limb.find.fit import apply_pins
from napari_rodent_vision.limb.measure import angles
from napari_rodent_vision.limb.measure.cleaning import cleaned, low_passed
from napari_rodent_vision.limb.measure.curves import robust_average
from napari_rodent_vision.limb.measure.knee import inferred_knee
from napari_rodent_vision.limb.parts import marked, points_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.review import pins_of
from napari_rodent_vision.limb.settings import parse_angles
from napari_rodent_vision.progress import Progress

_POOR_IOU = 0.55  # under which a segment lies beside its line
_POOR_SHARE = 0.8  # of the median IoU: one of the four segments has lost its line
_MOST_OUT_OF_REACH = 0.25  # share of the frames; skin slides at the hip too, so a few are no sign of wrong lengths


@dataclass(frozen=True)
class _Raw:
    """A fit with its pins, its points as (frames, 5 or 6, 2 or 3), and per point whether it is unsure or pinned."""

    fit: pd.DataFrame
    points: np.ndarray
    unsure: np.ndarray
    pinned: np.ndarray

    @classmethod
    def of(cls, result: Result) -> "_Raw":
        lines = None if result.is_tracked else result.marks
        fit = result.fit if result.pins is None else apply_pins(result.fit, result.pins, lines)
        points = points_of(fit, in_space=True)
        pinned = pins_of(result, points.shape[:2])
        if result.is_tracked:
            unsure = fit.filter(like="confidence").to_numpy() < result.settings.fit.min_confidence
        else:
            unsure = (fit["iou"] < max(_POOR_SHARE * fit["iou"].median(), _POOR_IOU)).to_numpy()[:, np.newaxis]
        return cls(fit, points, unsure & ~pinned, pinned)

    @property
    def sound(self) -> np.ndarray:
        return np.where(self.unsure[..., np.newaxis], np.nan, self.points)


def measure_angles(result: Result, progress: Progress) -> None:
    _measure(result)
    if (other := result.other_limb()) is not None:
        _measure(other)
        result.other_joints = other.joints
        result.derived["other_limb"] = result.derived["other_limb"] | {"y_up": other.derived["y_up"]}


def _measure(result: Result) -> None:
    settings, raw = result.settings.angles, _Raw.of(result)
    _require_joints(result, raw.sound)
    result.derived["y_up"] = result.kind == "tracks" and angles.runs_upwards(raw.sound)
    upright = np.append(result.upright, 1)[: raw.points.shape[2]]
    points, usable = raw.points * upright, (raw.sound if result.is_tracked else raw.points) * upright
    facing = angles.facing_of(usable, result.chain)
    if settings.facing != "auto":
        facing[:] = 1 if settings.facing == "right" else -1
    period, made_up = angles.step_period(usable) or USUAL_PERIOD, np.zeros(raw.unsure.shape, bool)
    if settings.smoothing == "auto":
        points, made_up = cleaned(usable, raw.pinned, period)
    if result.infers_knee:
        points[:, KNEE] = np.where(raw.pinned[:, KNEE, np.newaxis], points[:, KNEE], _knee(result, points, facing))
    extra = _extra_angles(result, points * upright, period)
    table = angles.joint_table(points, facing, result.chain, result.clock, extra)
    table[table.filter(regex=r"^(v?y\d($|_px)|toe_y$)").columns] *= result.upright[1]  # as in the file
    result.joints = table.assign(**_status(result, raw, np.isnan(points[..., 0]), made_up))
    if result.derived.get("filter_plm"):
        result.joints["plm_deg"] = robust_average(table["plm_deg"].to_numpy())
    result.warn("angles", *_notes(result))


def _require_joints(result: Result, sound: np.ndarray) -> None:
    if result.is_tracked and not (np.isfinite(sound[:, :TOE, 0]).sum(axis=1) >= FEWEST_JOINTS).any():
        remedy = "Check the joint names and least confidence."
        remedy = f"If there is an animal, {TEACH_AGAIN}." if result.kind == "tracked" else remedy
        found = f"no such frame in '{result.source.name}'"
        raise InputError(f"a frame with {FEWEST_JOINTS} or more joints tracked", found, remedy)


def _status(result: Result, raw: _Raw, missing: np.ndarray, made_up: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns that say how far each frame can be trusted."""
    own, columns = result.marked_joints, {}
    if result.is_tracked:
        columns["foot_is_sure"] = ~(missing | made_up | raw.unsure)[:, own[-1]]
    else:
        columns["iou"] = raw.fit["iou"].to_numpy()
        made_up = made_up | np.isnan(columns["iou"])[:, np.newaxis]  # the paper's spline
    doubted = raw.unsure[:, own].any(axis=1)
    flags = [missing[:, own].any(axis=1), raw.pinned.any(axis=1) & ~doubted, made_up[:, own].any(axis=1), doubted]
    columns["status"] = np.select(flags, ["missing", "ok", "interpolated", "poor"], "ok")
    if "side" in raw.fit:
        columns["side"] = raw.fit["side"].to_numpy()
    if result.infers_knee:
        columns[f"{result.chain.joints[KNEE]}_inferred"] = ~missing[:, KNEE] & ~raw.pinned[:, KNEE]
    return columns


def _knee(result: Result, points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    settings, names = result.settings.angles, result.chain.joints
    if not (settings.femur_length and settings.tibia_length):
        raise InputError("the lengths of both femur and tibia", "only one", "Set both, or leave both empty.")
    if not {HIP, ANKLE} <= set(marked(points)):
        expected = f"the {names[HIP]} and the {names[ANKLE]} to place the {names[KNEE]} from"
        raise InputError(expected, "that one is not marked", "Leave the bones' lengths empty.")
    scale, unit = (result.cm_per_px, "cm") if result.cm_per_px else (1.0, "px")
    bones = settings.femur_length / scale, settings.tibia_length / scale
    knee = inferred_knee(points[:, HIP], points[:, ANKLE], *bones, facing * result.chain.bend)
    apart = np.linalg.norm(points[:, HIP] - points[:, ANKLE], axis=1)
    out_of_reach = np.isnan(knee[np.isfinite(apart), 0])
    if out_of_reach.sum() > _MOST_OUT_OF_REACH * len(out_of_reach):
        expected = (
            f"bones that reach from {names[HIP]} to {names[ANKLE]}, about {scale * np.nanmedian(apart):.3g} {unit}"
        )
        found = f"{settings.femur_length:g} and {settings.tibia_length:g} {unit}"
        raise InputError(expected, found, "Check their lengths and the scale (--cm-per-px).")
    note = f"The {names[KNEE]} is inferred from the lengths of its bones, not seen."
    note += f" In {out_of_reach.sum()} frames they do not reach, and it is left empty." * bool(out_of_reach.any())
    result.warn("angles", note)
    return knee


def _extra_angles(result: Result, points: np.ndarray, period: float) -> dict[str, np.ndarray]:
    """Measure the user's own angles, from the limb's joints by their usual names, or from any part of the tracks."""
    wanted = parse_angles(result.settings.angles.extra_angles)
    if taken := [name for name in wanted if name in result.chain.angles or name.startswith("segment")]:
        raise InputError("a new name for an extra angle", f"'{taken[0]}'", "Name it as in own=hip,knee,ankle.")
    paths = dict(zip(result.chain.points, points.transpose(1, 0, 2), strict=False))
    paths = {name: path for name, path in paths.items() if np.isfinite(path).any()}
    for part in {part for parts in wanted.values() for part in parts}:
        if plain_name(part) not in paths:
            paths[plain_name(part)] = _other_part(result, part, period)
    return {name: angles.interior_angle(*(paths[plain_name(part)] for part in parts)) for name, parts in wanted.items()}


def _other_part(result: Result, part: str, period: float) -> np.ndarray:
    tracks = need(result.tracker_parts(), result.source) if result.kind in ("tracks", "tracked") else None
    names = tracks.names if tracks else tuple(result.chain.joints[index] for index in result.marked_joints)
    if tracks is None or plain_name(part) not in (plain := [plain_name(name) for name in names]):
        raise InputError(f"a part named '{part}' for an extra angle", listing(names), "Correct its name.")
    own = [plain.index(plain_name(part))]
    path = tracks.position[:, own]
    if result.settings.angles.smoothing == "auto":
        path = low_passed(
            np.where(tracks.triples[:, own, 2:] >= result.settings.fit.min_confidence, path, np.nan), period
        )
    return path[:, 0]


def _notes(result: Result) -> list[str]:
    notes, status = [], result.joints["status"]
    if result.derived["y_up"]:
        notes.append("The foot has a smaller y than the hip, so y is taken to run upwards for that limb.")
    if poor := int((status == "poor").sum()):
        notes.append(f"{poor} of {len(status)} frames are poorly fitted or tracked: see the joints' status.")
    return notes
