"""What the checks look at: the raw frames under each print, and how paws and body move."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import derivative
from napari_rodent_vision.footprints.measure.posture import body_path, frames_per_second
from napari_rodent_vision.footprints.parts import BODY, FIRST_PAW
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.ground import over_ground
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import window

_SURROUND, _LEAST_SURROUND = 0.04, 3  # body lengths, about a paw's radius; px
_NEAREST_LIKENESS = 10  # percentile of the surround: a print on an edge is like one side of it, and so no print
_AWAY = 0.7  # body lengths from the animal's middle, beyond which a spot shows the bare plate
_SWAY = 0.1  # s over which the path is smoothed, so that the body's sway within a step is no travel
_TRAVELLING = 0.5  # body lengths/s, above which the direction of travel is surely forwards


@dataclass
class Evidence:
    result: Result

    @property
    def filmed(self) -> bool:
        """Whether the input was filmed. A table of contacts has no body and no pixels."""
        return self.result.body is not None

    @property
    def lit(self) -> bool:
        """Prints were found by their light, and not by a tracker."""
        return self.result.scene is not None

    @cached_property
    def body(self) -> pd.DataFrame:
        """The table of the body, over the ground where that moves."""
        body = self.result.body
        return over_ground(body, body["frame"], body)

    @property
    def length(self) -> float:
        """The body's length in pixels."""
        return self.result.derived["body_length"]

    @cached_property
    def path(self) -> np.ndarray:
        """The body's middle per frame, as x + iy."""
        return body_path(self.body, self.result.clock, _SWAY) @ [1, 1j]

    @cached_property
    def velocity(self) -> np.ndarray:
        """The body's velocity per frame as x + iy, in body lengths a second."""
        seconds = np.arange(len(self.path)) / frames_per_second(self.result.clock)
        return derivative(np.column_stack([self.path.real, self.path.imag]), seconds) @ [1, 1j] / self.length

    @cached_property
    def running(self) -> np.ndarray:
        """The frames that belong to a run."""
        flags, runs = np.zeros(self.result.frame_count, bool), self.result.runs
        for first, last in zip(runs["first_frame"], runs["last_frame"], strict=True):
            flags[first : last + 1] = True
        return flags

    @cached_property
    def contacts(self) -> pd.DataFrame:
        """The contacts with their `middle` frame, and with a body also these, in body lengths:

        `ahead` and `left` of the body's middle, judged by the direction of travel wherever there is one;
        `slip`, how far the paw moves while it is down; `passed`, how far the body moves meanwhile.
        """
        contacts, paws = (
            self.result.contacts,
            over_ground(self.result.paws, self.result.paws["frame"], self.result.body),
        )
        first, last = contacts["first_frame"].to_numpy(), contacts["last_frame"].to_numpy()
        table = contacts[["paw", "first_frame", "last_frame"]].assign(middle=(first + last) // 2)
        if not self.filmed:
            return table
        frames, number = paws["frame"].to_numpy(), paws["contact"].to_numpy()
        places = pd.Series(paws[["x", "y"]].to_numpy() @ [1, 1j], [number, frames])
        heading = np.radians(self.result.body["heading_deg"].to_numpy())
        forward = np.exp(1j * np.where(np.abs(self.velocity) > _TRAVELLING, np.angle(self.velocity), heading))
        middle = self.body[["mid_x", "mid_y"]].to_numpy() @ [1, 1j]
        with np.errstate(invalid="ignore"):
            offsets = (places.to_numpy() - middle[frames]) / forward[frames] / self.length
        side = -1 if self.result.settings.naming.mirrored else 1
        if not self.lit:  # the lesson has said which side is which, so they need only be told apart
            side = -1 if np.nansum(offsets.imag * np.where(paws["paw"].isin(["LF", "LH"]), 1, -1)) < 0 else 1
        under = pd.DataFrame({"ahead": offsets.real, "left": side * offsets.imag}).groupby(number).mean()
        start, end = (places.reindex([contacts["contact"], ends]).to_numpy() for ends in (first, last))
        return table.join(under).assign(
            slip=np.abs(end - start) / self.length, passed=np.abs(middle[last] - middle[first]) / self.length
        )

    @cached_property
    def prints(self) -> pd.DataFrame:
        """A row per paw in a few raw frames: its `frame`, its `contrast`, and its `gap` to the body in body lengths.

        Contrast is the lesser of the differences from what lies around the print and from the same spot while the
        animal is elsewhere, as a share of the brighter of the two.
        """
        result, rows = self.result, []
        if result.frames is None or result.paw_masks is None or result.body_masks is None:
            return pd.DataFrame(columns=["frame", "contrast", "gap"])
        stills = {number: np.atleast_3d(result.frames.still(number)) for number in result.still_numbers()}
        black = min(float(still[::16, ::16].min()) for still in stills.values())
        for frame in stills:
            labels, corner = result.paw_masks.crop(frame)
            body = _outline(*result.body_masks.crop(frame))
            for label in np.unique(labels[labels >= FIRST_PAW]):
                points = morph.pixels(labels == label) + corner[::-1]
                centre = points.mean(axis=0)
                gap = max(0.0, -cv2.pointPolygonTest(body, tuple(centre), True)) if len(body) else np.inf
                rows.append((frame, self._contrast(points, frame, stills, black), gap / self.length))
        return pd.DataFrame(rows, columns=["frame", "contrast", "gap"])

    def _contrast(self, points: np.ndarray, frame: int, stills: dict[int, np.ndarray], black: float) -> float:
        x, y = points.T
        colour = stills[frame][y, x].mean(axis=0) - black
        around = self._surround(points, frame, stills[frame]) - black
        nearest = _NEAREST_LIKENESS if self.result.derived.get("contacts_glow", True) else 50  # skin fades into fur
        found = [np.percentile(_difference(colour, around), nearest)] if len(around) else []
        away = [n for n in stills if abs(self.path[n] - complex(x.mean(), y.mean())) > _AWAY * self.length]
        if away:
            plate = np.array([stills[number][y, x].mean(axis=0) for number in away]) - black
            found.append(np.median(_difference(colour, plate)))
        return float(min(found, default=0))

    def _surround(self, points: np.ndarray, frame: int, still: np.ndarray) -> np.ndarray:
        """Return the colours around a print, apart from its blurred rim and from other prints."""
        assert self.result.paw_masks is not None
        reach = max(_LEAST_SURROUND, round(_SURROUND * self.length))
        left, top = np.maximum(points.min(axis=0) - reach, 0)
        right, bottom = np.minimum(points.max(axis=0) + reach + 1, still.shape[1::-1])
        own = np.zeros((bottom - top, right - left), bool)
        own[points[:, 1] - top, points[:, 0] - left] = True
        lit = morph.dilated(self.result.paw_masks.within(frame, (top, left), own.shape) > 0, 1)
        return still[window((top, left), own.shape)][morph.within_reach(own, reach) & ~lit].astype(float)


def _difference(colour: np.ndarray, others: np.ndarray) -> np.ndarray:
    brighter = np.maximum(np.linalg.norm(colour), np.linalg.norm(others, axis=1))
    return np.linalg.norm(others - colour, axis=1) / np.maximum(brighter, 1e-9)


def _outline(labels: np.ndarray, corner: tuple[int, int]) -> np.ndarray:
    """Return the convex hull of the body without its tail, as (x, y)."""
    contours = cv2.findContours((labels == BODY).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.convexHull(np.vstack(contours)) + np.array(corner[::-1], np.int32) if contours else np.zeros((0, 2))
