"""The pass over the video, with the chosen background, body and print methods."""

import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.footprints.find.background import Scene
from napari_rodent_vision.footprints.find.body import BODY, PAW_REACH, Masks, Tracker, drop_intruders
from napari_rodent_vision.footprints.paper import background
from napari_rodent_vision.footprints.settings import Segmentation
from napari_rodent_vision.io.frames import Frames
from napari_rodent_vision.io.sparse import SparseStack


def scan_video(
    frames: Frames,
    scene: Scene,
    arena: np.ndarray,
    background_method: str,
    settings: Segmentation,
    progress: Progress = silent,
) -> Masks:
    """Return the body, the tail and the lit pads of every frame."""
    masks = Masks.empty(frames.shape)
    tracker = Tracker(scene, arena, masks)
    plates = background.rpca_backgrounds(frames, scene, progress) if background_method == "rpca" else None
    for number, frame in enumerate(tracked(scene.stream(frames), len(frames), "Finding body and prints", progress)):
        if plates is not None:
            tracker.plate.set(next(plates))
        if settings.body_method == "tracked":
            tracker.step(number, frame, adapt=background_method == "adaptive")
        if settings.body_method != "tracked" or settings.print_method != "threshold":
            _paper_step(number, frame, tracker, settings)
    if settings.body_method == "tracked":
        drop_intruders(masks)
    return masks


def _paper_step(number: int, frame: np.ndarray, tracker: Tracker, settings: Segmentation) -> None:
    scene, masks, plate = tracker.scene, tracker.masks, tracker.plate.image
    foreground = np.abs(scene.contrast(background.smooth(scene.plane(frame)), plate)) * tracker.arena
    foreground = foreground.clip(0, 255).astype(np.uint8)
    glow = scene.glow(frame, plate) * tracker.arena
    sharpen = settings.print_method == "kmeans_sharpened"
    if settings.body_method == "threshold":
        masks.body.put(number, background.hull_body(foreground > scene.body_threshold))
    elif settings.body_method == "kmeans":
        masks.body.put(number, background.hull_body(morph.closed(background.clusters(foreground, sharpen) > 0, 3)))
    body = masks.body.read(number) == BODY
    if not body.any():
        return
    if settings.print_method == "threshold":
        lit = glow > scene.print_threshold
    else:
        picture = foreground if scene.lighting == "dark" else background.smooth(glow)
        lit = background.clusters(picture, sharpen) == 2
    masks.put_prints(number, np.maximum(glow, 1) * (lit & (morph.depth(~body) <= PAW_REACH * scene.body_length)))


def relit(intensity: SparseStack, mask: SparseStack, frames: Frames, scene: Scene, trim: bool) -> SparseStack:
    """Read the brightness of pixels that were painted into `mask` by hand. With `trim`, forget those erased from it."""
    result = intensity.copy()
    for number in sorted(mask.painted):
        known, wanted = intensity.read(number), mask.read(number) > 0
        if (wanted & (known == 0)).any():
            glow = scene.glow_of_whole(frames.read(number))
            known = np.where(wanted & (known == 0), np.maximum(glow, 1), known)
        result.put(number, known * wanted if trim else known)
    return result
