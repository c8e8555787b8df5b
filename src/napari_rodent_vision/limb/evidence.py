"""What the checks look at: the raw frames along the chain, and the tracker's file as it came."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.limbs import KNEE
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.limb.parts import joints_of, limb_length, points_of
from napari_rodent_vision.limb.result import Result

_ALONG = np.linspace(0.2, 0.8, 7)  # shares of a segment; nearer a joint, the next line lies beside it
_BESIDE = 0.04, 0.08  # limb lengths from a segment's middle line: past the edge of a thin line, and of a thick one
_SWEEP = 0.08  # limb lengths before and behind its usual place that a foot reaches in a step, but not in a tremor


@dataclass
class Evidence:
    result: Result

    @cached_property
    def joints(self) -> np.ndarray:
        """The five joints as x + iy with y down, shape (frames, 5). The knee is the one that was seen, if any."""
        joints = joints_of(self.result.joints)
        if self.result.infers_knee:
            joints[:, KNEE] = joints_of(self.result.fit)[:, KNEE]
        return (joints * self.result.upright) @ [1, 1j]

    @cached_property
    def marked(self) -> np.ndarray:
        """The indices of the joints that the recording has."""
        return self.result.marked_joints

    @property
    def hip_and_foot(self) -> tuple[int, int]:
        """The hip and the foot, or the marked joints nearest to them."""
        return int(self.marked[self.marked > 0][0]), int(self.marked[-1])

    @cached_property
    def found(self) -> np.ndarray:
        """The frames that have all of those."""
        return np.flatnonzero(np.isfinite(self.joints[:, self.marked]).all(axis=1))

    @cached_property
    def length(self) -> float:
        """The limb's length in pixels."""
        return limb_length(points_of(self.result.joints))

    @cached_property
    def stills(self) -> dict[int, np.ndarray]:
        """A few raw frames that have a chain, each with an axis of channels."""
        frames = self.result.frames
        return {} if frames is None else {n: np.atleast_3d(frames.still(n)) for n in self.result.still_numbers()}

    @cached_property
    def grey_range(self) -> float:
        """The difference between black and white in the stills."""
        return max(float(np.ptp(np.nan_to_num(still[::4, ::4].astype(np.float32)))) for still in self.stills.values())

    def line_contrast(self, frame: int) -> np.ndarray:
        """Return how much points along the segments differ, in the same way, from both sides: a share of the range."""
        still, spans = self.stills[frame], np.diff(self.joints[frame])[:, np.newaxis]
        points = self.joints[frame, :4, np.newaxis] + spans * _ALONG
        middle, best = morph.at(still, points).astype(float), np.zeros(points.shape)
        for distance in _BESIDE:
            across = 1j * np.exp(1j * np.angle(spans)) * distance * self.length
            one, other = (middle - morph.at(still, points + sign * across) for sign in (1, -1))
            best = np.fmax(best, np.sqrt((one * other).sum(axis=-1).clip(0)))
        return best / max(self.grey_range, 1e-9)

    @cached_property
    def tracks(self) -> Tracks | None:
        return self.result.tracker_parts()

    @cached_property
    def sure_parts(self) -> dict[str, np.ndarray]:
        """Every part of the tracker's file by name, as x + iy, and NaN where the tracker is unsure."""
        if self.tracks is None:
            return {}
        values = self.tracks.triples
        places = np.where(values[..., 2] >= self.result.settings.fit.min_confidence, values[..., :2] @ [1, 1j], np.nan)
        places = places.conj() if self.result.derived.get("y_up") else places
        return dict(zip(self.tracks.names, places.T, strict=True))

    @cached_property
    def used_parts(self) -> list[str]:
        """The names of the parts that became the joints, and then the toe."""
        listed = self.result.derived.get("joint_names", "").split(", ")
        return [name for name in listed if name in self.sure_parts or (name == "-" and self.sure_parts)]

    @cached_property
    def sweeps(self) -> np.ndarray:
        """The frames in which the raw foot has passed from behind its usual place under the hip to before it.

        This counts steps with no use of speeds or of the ground, from which the events are found.
        """
        fit, (hip, foot) = self.result.fit, np.add(self.hip_and_foot, 1)
        reach = (fit[f"x{foot}"] - fit[f"x{hip}"]).to_numpy() * np.where(self.result.joints["facing"] == "right", 1, -1)
        if "confidence5" in fit:
            sure = (
                np.minimum(fit[f"confidence{foot}"], fit[f"confidence{hip}"]) >= self.result.settings.fit.min_confidence
            )
            reach = np.where(sure, reach, np.nan)
        if not np.isfinite(reach).any():
            return np.zeros(0, int)
        offset = reach - np.nanpercentile(reach, [10, 90]).mean()
        side = np.sign(offset) * (np.abs(offset) > _SWEEP * self.length)
        far = np.flatnonzero((np.abs(side[1:]) == 1) & (side[1:] == side[:-1]))  # for two frames, so no spike
        return far[1:][np.diff(side[far]) > 0]
