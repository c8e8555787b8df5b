"""The simulated folders on which the tutorials practise."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.io.deeplabcut import save_deeplabcut, save_labelled
from napari_rodent_vision.io.video import save_video
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.study.plates.simulate import simulate_plate

_COMMENT = "Simulated by napari-rodent-vision"
_LOADS = {"sham": 1.0, "injured": 0.8}  # on the right hind paw, as a share of the usual
_LOST_LIFT = {0: 0, 7: 7, 21: 4}  # px by which an injured animal's steps are lower, by the day
_CLICKED_FRAMES = range(0, 140, 7)  # twenty, at different points of the step


def _walkway(folder: Path) -> None:
    """Write four rats of each group. The injured ones spare their right hind paw."""
    random = np.random.default_rng(0)
    for number, group in enumerate(4 * list(_LOADS), 1):
        load = random.normal(_LOADS[group], 0.04)
        length = random.normal(130, 4)
        walk = Walk(count=120, lighting="backlit", length=length, rest=(0, 0), load=load, seed=number)
        save_video(folder / f"{group}-{number}.avi", walk.stream(), walk.fps, _COMMENT)


def _treadmill(folder: Path) -> None:
    """Write the tracks of six mice of each group, on three days."""
    random = np.random.default_rng(0)
    for number, group in enumerate(6 * ["sham", "injured"], 1):
        usual_lift = random.normal(14, 1)
        reach = random.normal(72, 2)
        for day, loss in _LOST_LIFT.items():
            lift = random.normal(usual_lift - loss * (group == "injured"), 0.7)
            stride = Stride(count=200, reach=random.normal(reach, 1), lift=lift, seed=100 * number + day)
            save_deeplabcut(folder / f"{group}-{number}_day{day}.csv", stride.tracks(noise=0.5))


def _rig(folder: Path) -> None:
    """Write a limb's video, and the true joints in some of its frames as DeepLabCut's labelled data."""
    from PIL import Image

    stride = Stride(count=200)
    save_video(folder / "limb.avi", stride.stream(), stride.fps, _COMMENT)
    joints = CHAINS["hind"].joints
    stills = folder / "labeled-data" / "limb"
    stills.mkdir(parents=True)
    pages = []
    for frame in _CLICKED_FRAMES:
        Image.fromarray(stride.read(frame)).save(stills / f"img{frame:05d}.png")
        places = zip(joints, stride.joints[frame], strict=True)
        points = [Figure(joint, "point", place[np.newaxis]) for joint, place in places]
        pages.append(Page(stills.name, frame, figures=points, author="simulator"))
    save_labelled(stills / "CollectedData_simulator.csv", pages, joints)


_WRITERS: dict[str, Callable[[Path], object]] = {
    "walkway": _walkway,
    "treadmill": _treadmill,
    "plate": simulate_plate,
    "rig": _rig,
}


def write_practice(name: str, folder: Path) -> None:
    """Fill a new folder with the files of one tutorial."""
    if name not in _WRITERS:
        raise InputError(f"a sample among {', '.join(_WRITERS)}", f"'{name}'", "Choose one of these.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError("a new or an empty folder", f"something at '{folder}'", "Choose another name.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _WRITERS[name](folder)
