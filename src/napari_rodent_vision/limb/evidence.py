"""What the checks look at: the raw frames along the chain, and the tracker's file as it came."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_rodent_vision.gait.joint_names import UNMARKED
from napari_rodent_vision.gait.limbs import FOOT, HIP, KNEE
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.limb.parts import as_complex, facing_in, joints_of, limb_length, points_of
from napari_rodent_vision.limb.result import Result

_PIXEL_STEP = 4  # of the stills, along rows and columns, that is enough to judge them as a whole
_LEAST_RANGE = 1e-9  # of the grey levels, which is divided by
_SHARES_ALONG = np.linspace(0.2, 0.8, 7)  # of a segment; nearer a joint, the next line lies beside it
_DISTANCES_BESIDE = 0.04, 0.08  # limb lengths from a segment: past the edge of a thin line, and of a thick one
_LEAST_SWEEP = 0.08  # limb lengths before and behind its usual place that a foot reaches in a step, but not in a tremor
_REACH_PERCENTILES = [10, 90]  # of the foot's reach, half-way between which lies its usual place


@dataclass
class Evidence:
    """One limb's result, and what is worked out from it when a check first asks for it."""

    result: Result

    @cached_property
    def joints(self) -> np.ndarray:
        """The five joints as x + iy with y down, shape (frames, 5). The knee is the one that was seen, if any."""
        joints = joints_of(self.result.joints)
        if self.result.infers_knee:
            joints[:, KNEE] = joints_of(self.result.fit)[:, KNEE]
        return as_complex(joints * self.result.upright)

    @cached_property
    def marked_joints(self) -> np.ndarray:
        """The indices of the joints that the recording has."""
        return self.result.marked_joints

    @property
    def hip(self) -> int:
        """The index of the hip, or of the nearest marked joint below it."""
        return int(self.marked_joints[self.marked_joints >= HIP][0])

    @property
    def foot(self) -> int:
        """The index of the lowest marked joint."""
        return int(self.marked_joints[-1])

    @cached_property
    def whole_frames(self) -> np.ndarray:
        """The frames that have every marked joint."""
        is_known = np.isfinite(self.joints[:, self.marked_joints])
        return np.flatnonzero(is_known.all(axis=1))

    @cached_property
    def segment_lengths(self) -> np.ndarray:
        """The lengths in pixels in those frames, as (whole frames, 4)."""
        return np.abs(np.diff(self.joints[self.whole_frames]))

    @cached_property
    def limb_length(self) -> float:
        """The limb's length in pixels."""
        return limb_length(points_of(self.result.joints))

    @cached_property
    def stills(self) -> dict[int, np.ndarray]:
        """A few raw frames that have a chain, by number, each with an axis of channels."""
        frames = self.result.frames
        if frames is None:
            return {}
        return {number: np.atleast_3d(frames.still(number)) for number in self.result.still_numbers()}

    @cached_property
    def small_stills(self) -> np.ndarray:
        """The same at a lower resolution, as (stills, rows, columns, channels)."""
        return np.array([still[::_PIXEL_STEP, ::_PIXEL_STEP] for still in self.stills.values()], np.float32)

    @cached_property
    def grey_range(self) -> float:
        """The difference between black and white in the stills."""
        return max(float(np.ptp(np.nan_to_num(still))) for still in self.small_stills)

    def line_contrast(self, frame: int) -> np.ndarray:
        """Return how much points along the segments of a still differ, in the same way, from both of their sides.

        It is a share of the grey range, of shape (4, points).
        """
        still = self.stills[frame]
        starts = self.joints[frame, :FOOT, np.newaxis]
        segments = np.diff(self.joints[frame])[:, np.newaxis]
        places = starts + segments * _SHARES_ALONG
        normals = 1j * np.exp(1j * np.angle(segments))
        on_segment = values_at(still, places).astype(float)
        contrast = np.zeros(places.shape)
        for distance in _DISTANCES_BESIDE:
            offsets = normals * distance * self.limb_length
            to_one_side = on_segment - values_at(still, places + offsets)
            to_other_side = on_segment - values_at(still, places - offsets)
            agreement = (to_one_side * to_other_side).sum(axis=-1)
            contrast = np.fmax(contrast, np.sqrt(agreement.clip(0)))
        return contrast / max(self.grey_range, _LEAST_RANGE)

    @cached_property
    def sure_parts(self) -> dict[str, np.ndarray]:
        """Every part of the tracker's file by name, as x + iy with y down, and NaN where the tracker is unsure."""
        tracks = self.result.tracker_parts()
        if tracks is None:
            return {}
        is_sure = tracks.confidence >= self.result.settings.fit.min_confidence
        places = np.where(is_sure, tracks.places, np.nan)
        if self.result.derived.get("y_up"):
            places = places.conj()
        return dict(zip(tracks.names, places.T, strict=True))

    @cached_property
    def used_parts(self) -> list[str]:
        """The names of the tracker's parts that became the joints, and then the toe. An unmarked joint has a dash."""
        if not self.sure_parts:
            return []
        names = self.result.derived.get("joint_names", "").split(", ")
        return [name for name in names if name in self.sure_parts or name == UNMARKED]

    @cached_property
    def sweeps(self) -> np.ndarray:
        """The frames in which the foot has passed from behind its usual place under the hip to before it.

        This counts steps with no use of speeds or of the ground, from which the events are found.
        """
        reach = (self.joints[:, self.foot] - self.joints[:, self.hip]).real * facing_in(self.result.joints)
        if not np.isfinite(reach).any():
            return np.zeros(0, int)
        offset = reach - np.nanpercentile(reach, _REACH_PERCENTILES).mean()
        is_far = np.abs(offset) > _LEAST_SWEEP * self.limb_length
        side = np.where(is_far, np.sign(offset), 0)  # 1 ahead, and -1 behind
        stays_far = is_far[1:] & (side[1:] == side[:-1])  # for two frames, so it is no spike
        far_frames = np.flatnonzero(stays_far)
        has_come_ahead = np.diff(side[far_frames]) > 0
        return far_frames[1:][has_come_ahead]
