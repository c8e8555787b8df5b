"""The pass over the video. Each frame goes to the plate, then to the body's method, and then to the prints' method.

A long video is cut into chunks, which the cores share. Each starts from the plate as it is by then.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import evenly_spread, spans_of
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.footprints.find.plate import Backdrop, Plate
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.sighting import BodyMethod, Masks, NumberedFrames, PrintMethod, Rig
from napari_rodent_vision.footprints.find.unseen_body import BODY_OVER_PRINTS
from napari_rodent_vision.footprints.settings import Segmentation
from napari_rodent_vision.parallel.passes import chunks_of, over_recording, read_chunk
from napari_rodent_vision.progress import Progress, silent, tracked

_TASK = "Finding body and prints"
_RUN_IN = 8  # frames that a chunk shares with the one before, in which it takes up the animal's track
_GLIMPSES = 4  # frames of a chunk from which the plate of the next is learnt, since it changes slowly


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
    masks = Masks.empty(frames.shape)
    rig = Rig(scene, arena, Plate(scene), backdrop.adapts, masks, settings)
    if backdrop.per_frame is None:
        _segment_in_chunks(frames, method, rig, progress)
    else:
        pictures = tracked(scene.stream(frames), len(frames), _TASK, progress)
        _segment(_on_their_plates(enumerate(pictures), backdrop.per_frame, rig.plate), method, rig)
    if method.finish:
        method.finish(rig, progress)
    return masks


def _segment(pictures: NumberedFrames, method: BodyMethod, rig: Rig) -> None:
    """Fill the rig's masks with the body and the prints of consecutive frames."""
    find_prints: PrintMethod = methods.PRINTS[rig.settings.print_method]
    for sighting in method.follow(pictures, rig):
        find_prints(sighting, rig)


def _on_their_plates(pictures: NumberedFrames, plate_images: Iterator[np.ndarray], plate: Plate) -> NumberedFrames:
    """Yield the frames, and before each give `plate` the image that belongs to it."""
    for numbered_picture in pictures:
        plate.set(next(plate_images))
        yield numbered_picture


class _Chunk(NamedTuple):
    """The frames that one core reads, and those of them whose masks are kept: all but the run-in."""

    read: range
    kept: range


@dataclass(frozen=True)
class _ChunkSegmenter:
    """What all chunks have in common, which is copied to each core once."""

    method: BodyMethod
    scene: Scene
    arena: np.ndarray
    adapts: bool
    settings: Segmentation

    def __call__(self, frames: Frames, part: tuple[_Chunk, Plate], progress: Progress) -> Masks:
        """Return the masks of a chunk, which comes with the plate at its start."""
        chunk, plate = part
        masks = Masks.empty(frames.shape)
        rig = Rig(self.scene, self.arena, plate, self.adapts, masks, self.settings)
        pictures = read_chunk(frames, chunk.read, self.scene.is_dark, progress)
        _segment(pictures, self.method, rig)
        return masks


def _segment_in_chunks(frames: Frames, method: BodyMethod, rig: Rig, progress: Progress) -> None:
    """Fill the rig's masks, with the cores sharing the frames in which there may be an animal."""
    chunks = []
    for span in _spans_with_animal(frames, method, rig, progress):
        chunks += _overlapping_chunks(frames, span)
    parts = zip(chunks, _starting_plates(chunks, frames, method, rig), strict=True)
    work = _ChunkSegmenter(method, rig.scene, rig.arena, rig.adapts, rig.settings)
    chunk_masks = over_recording(frames, work, parts, len(chunks), _TASK, progress)
    for chunk, masks in zip(chunks, chunk_masks, strict=True):
        rig.masks.take(masks, chunk.kept)


def _overlapping_chunks(frames: Frames, span: range) -> list[_Chunk]:
    """Cut a span into chunks, each of which goes on through the run-in of the next."""
    chunks = []
    for numbers in chunks_of(frames, span):
        stop = min(numbers.stop + _RUN_IN, span.stop)
        read = range(numbers.start, stop)
        is_first = numbers.start == span.start
        kept = read if is_first else read[_RUN_IN:]
        chunks.append(_Chunk(read, kept))
    return chunks


def _spans_with_animal(frames: Frames, method: BodyMethod, rig: Rig, progress: Progress) -> list[range]:
    """Leave out the quiet frames, unless they are quiet because an animal rests in them.

    Each span starts at a key frame, since the frames from there on would have to be decoded anyway.
    """
    is_wanted = np.ones(len(frames), bool)
    cuts = np.append(frames.key_frames, len(frames))
    unchanging_rig = replace(rig, adapts=False)
    quiet_spans = rig.scene.quiet_frames
    for start, stop in tracked(quiet_spans, len(quiet_spans), _TASK, progress):
        quiet_cuts = cuts[(cuts >= start) & (cuts <= stop)].tolist()
        if method.glimpse and quiet_cuts and quiet_cuts[0] < stop:
            [picture] = frames.read_many(quiet_cuts[:1], rig.scene.is_dark)
            has_animal = method.glimpse(picture, unchanging_rig)
            is_wanted[start : quiet_cuts[-1]] = has_animal
    return [range(start, stop) for start, stop in spans_of(is_wanted).tolist()]


def _starting_plates(chunks: list[_Chunk], frames: Frames, method: BodyMethod, rig: Rig) -> Iterator[Plate]:
    """Yield the plate at the start of each chunk. It follows drift and dirt through a few of the frames before."""
    key_frames = frames.key_frames
    previous_start = 0
    for chunk in chunks:
        start = chunk.read.start
        if method.glimpse and rig.adapts:
            is_new = (key_frames >= previous_start) & (key_frames < start)
            numbers = evenly_spread(key_frames[is_new], _GLIMPSES).tolist()
            for picture in frames.read_many(numbers, rig.scene.is_dark):
                method.glimpse(picture, rig)
        previous_start = start
        yield deepcopy(rig.plate)
