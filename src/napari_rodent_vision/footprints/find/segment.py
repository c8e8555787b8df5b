"""The pass over the video. Each frame goes one way: to the plate, to the body's method, to the prints' method."""

from collections.abc import Iterator

import numpy as np

from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.footprints import methods
from napari_rodent_vision.footprints.find.plate import Backdrop, Plate
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.sighting import BodyMethod, Masks, PrintMethod, Rig
from napari_rodent_vision.footprints.find.unseen_body import body_over_prints
from napari_rodent_vision.footprints.settings import Segmentation
from napari_rodent_vision.io.frames import Frames


def segment_video(
    frames: Frames,
    scene: Scene,
    arena: np.ndarray,
    backdrop: Backdrop,
    settings: Segmentation,
    progress: Progress = silent,
) -> Masks:
    """Return the body, the tail and the lit pads of every frame."""
    find_body: BodyMethod = methods.BODIES[settings.body_method] if scene.body_is_seen else body_over_prints
    find_prints: PrintMethod = methods.PRINTS[settings.print_method]
    rig = Rig(scene, arena, Plate(scene), backdrop.adapts, Masks.empty(frames.shape), settings)

    def on_their_plate() -> Iterator[np.ndarray]:
        for frame in tracked(scene.stream(frames), len(frames), "Finding body and prints", progress):
            if backdrop.per_frame is not None:
                rig.plate.set(next(backdrop.per_frame))
            yield frame

    for sighting in find_body(on_their_plate(), rig):
        find_prints(sighting, rig)
    return rig.masks
