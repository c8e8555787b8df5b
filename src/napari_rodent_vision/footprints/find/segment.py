"""The pass over the video. Each frame goes one way: to the plate, to the body's method, to the prints' method.

A long video is cut into stretches, which the cores share. Each starts from the plate as it is by then.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import middles, stretches
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.footprints.find.plate import Backdrop, Plate
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.sighting import BodyMethod, Masks, NumberedFrames, PrintMethod, Rig
from napari_rodent_vision.footprints.find.unseen_body import BODY_OVER_PRINTS
from napari_rodent_vision.footprints.settings import Segmentation
from napari_rodent_vision.parallel.passes import over_recording, read_stretch, stretches_of
from napari_rodent_vision.progress import Progress, silent, tracked

_TASK = "Finding body and prints"
_RUN_IN = 8  # frames that a stretch shares with the one before, in which it takes up the animal's track
_GLIMPSES = 4  # frames of a stretch from which the plate of the next is learnt, since it changes slowly


def segment_video(
    frames: Frames,
    scene: Scene,
    arena: np.ndarray,
    backdrop: Backdrop,
    settings: Segmentation,
    progress: Progress = silent,
) -> Masks:
    """Return the body, the tail and the lit pads of every frame."""
    method: BodyMethod = methods.BODIES[settings.body_method] if scene.body_is_seen else BODY_OVER_PRINTS
    rig = Rig(scene, arena, Plate(scene), backdrop.adapts, Masks.empty(frames.shape), settings)
    if backdrop.per_frame is None:
        _in_stretches(frames, method, rig, progress)
    else:
        pictures = enumerate(tracked(scene.stream(frames), len(frames), _TASK, progress))
        _segment(_on_their_plates(pictures, backdrop.per_frame, rig.plate), method, rig)
    if method.finish:
        method.finish(rig, progress)
    return rig.masks


def _segment(pictures: NumberedFrames, method: BodyMethod, rig: Rig) -> None:
    find_prints: PrintMethod = methods.PRINTS[rig.settings.print_method]
    for sighting in method.follow(pictures, rig):
        find_prints(sighting, rig)


def _on_their_plates(pictures: NumberedFrames, plates: Iterator[np.ndarray], plate: Plate) -> NumberedFrames:
    for numbered in pictures:
        plate.set(next(plates))
        yield numbered


def _in_stretches(frames: Frames, method: BodyMethod, rig: Rig, progress: Progress) -> None:
    read: list[range] = []
    kept: list[range] = []
    for span in _spans_with_animal(frames, method, rig, progress):
        for stretch in stretches_of(frames, span):
            read.append(range(stretch.start, min(stretch.stop + _RUN_IN, span.stop)))
            kept.append(read[-1] if stretch.start == span.start else read[-1][_RUN_IN:])
    parts = zip(read, _plates_at(read, frames, method, rig), strict=True)
    work = partial(_segment_stretch, method, rig.scene, rig.arena, rig.adapts, rig.settings)
    for masks, numbers in zip(over_recording(frames, work, parts, len(read), _TASK, progress), kept, strict=True):
        rig.masks.take(masks, numbers)


def _segment_stretch(
    method: BodyMethod,
    scene: Scene,
    arena: np.ndarray,
    adapts: bool,
    settings: Segmentation,
    frames: Frames,
    part: tuple[range, Plate],
    progress: Progress,
) -> Masks:
    stretch, plate = part
    rig = Rig(scene, arena, plate, adapts, Masks.empty(frames.shape), settings)
    _segment(read_stretch(frames, stretch, scene.needs_no_colour, progress), method, rig)
    return rig.masks


def _spans_with_animal(frames: Frames, method: BodyMethod, rig: Rig, progress: Progress) -> list[range]:
    """Leave out the quiet frames, unless they are quiet because an animal rests in them.

    Each span starts at a key frame, since the frames from there on would have to be decoded anyway.
    """
    wanted, keys = np.ones(len(frames), bool), np.append(frames.key_frames, len(frames))
    quiet, unchanging = rig.scene.quiet_frames, replace(rig, adapts=False)
    for start, stop in tracked(quiet, len(quiet), _TASK, progress):
        within = keys[(keys >= start) & (keys <= stop)].tolist()
        if method.glimpse and within and within[0] < stop:
            (picture,) = frames.these(within[:1], rig.scene.needs_no_colour)
            wanted[start : within[-1]] = method.glimpse(picture, unchanging)
    return [range(start, stop) for start, stop in stretches(wanted).tolist()]


def _plates_at(read: list[range], frames: Frames, method: BodyMethod, rig: Rig) -> Iterator[Plate]:
    """Yield the plate at the start of each stretch. It follows drift and dirt through a few of the frames before."""
    keys, since = frames.key_frames, 0
    for stretch in read:
        if method.glimpse and rig.adapts:
            numbers = middles(keys[(keys >= since) & (keys < stretch.start)], _GLIMPSES).tolist()
            for picture in frames.these(numbers, rig.scene.needs_no_colour):
                method.glimpse(picture, rig)
        since = stretch.start
        yield deepcopy(rig.plate)
