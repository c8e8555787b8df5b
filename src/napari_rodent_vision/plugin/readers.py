"""napari's readers. Each `get_*` returns None for a file that is not its own, and imports nothing heavy before that."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from threading import current_thread, main_thread
from typing import TYPE_CHECKING, Any

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.layers import PATH, SOURCE, LayerData

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result
    from napari_rodent_vision.io.stack import Stack

Paths = str | list[str]
Reader = Callable[[Paths], list[LayerData]]


def _offer(
    paths: Paths, read: Callable[[Path], list[LayerData]], accepts: Callable[[Path], bool] = Path.is_file
) -> Reader | None:
    def one(given: Paths) -> Path:
        return Path(given[0] if isinstance(given, list) else given)

    if (isinstance(paths, list) and len(paths) != 1) or not accepts(one(paths)):
        return None
    return lambda given: read(one(given))


def _desk() -> Any:
    """Return the desk of the viewer that is reading, if there is one, and have its workbench opened."""
    import napari

    if (viewer := napari.current_viewer()) is None or current_thread() is not main_thread():
        return None
    from qtpy.QtCore import QTimer

    from napari_rodent_vision.plugin.desk import desk_of
    from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget

    def open_workbench() -> None:
        if desk.recordings:  # or the viewer has been closed meanwhile
            docked_widget(desk.viewer, WORKBENCH)

    desk = desk_of(viewer)
    QTimer.singleShot(0, open_workbench)
    return desk


def _warn(warnings: Iterable[str]) -> None:
    from napari.utils.notifications import show_warning

    from napari_rodent_vision.plugin.wording import for_viewer

    for warning in warnings:
        show_warning(for_viewer(warning))


def _with_source(read: Callable[[Path], list[LayerData]]) -> Callable[[Path], list[LayerData]]:
    """Let a reader's layers remember what their file was, since it may be replaced long before it is analysed."""

    @wraps(read)
    def read_and_remember(path: Path) -> list[LayerData]:
        from napari_rodent_vision.core.source import Source

        source = Source.of(path)
        layers = read(path)
        for _, options, _ in layers:
            options["metadata"][SOURCE] = source
        return layers

    return read_and_remember


def _input(path: Path, data: Any, kind: str, options: dict[str, Any]) -> list[LayerData]:
    _desk()
    return [(data, {"name": path.name, "metadata": {PATH: path.resolve()}, **options}, kind)]


def _image(path: Path, data: Any, rgb: bool, **options: Any) -> list[LayerData]:
    from napari_rodent_vision.plugin.layers.spec import picture

    return _input(path, data, "image", picture(data, rgb) | options)


@_with_source
def read_video(path: Path) -> list[LayerData]:
    from napari_rodent_vision.imaging.geometry import is_square
    from napari_rodent_vision.io.recordings import load_frames

    video = load_frames(path)
    _warn(video.warnings)
    return _image(path, video, video.is_colour, **({} if is_square(video.aspect) else {"scale": (1, 1, video.aspect)}))


def _stack(stack: "Stack", **options: Any) -> list[LayerData]:
    _warn(stack.warnings)
    extra = stack.ndim - 2 - stack.is_rgb
    if stack.um_per_px:
        options |= {"scale": (1,) * extra + stack.um_per_px, "units": ("pixel",) * extra + ("um", "um")}
    return _image(stack.path, stack if extra or stack.series is not None else stack[:], stack.is_rgb, **options)


@_with_source
def read_stack(path: Path) -> list[LayerData]:
    """Read a TIFF or a microscope's file. Each of several separate series becomes a recording of its own."""
    from napari_rodent_vision.io.stacks import open_each_series

    layers = []
    for stack in open_each_series(path):
        layers += _stack(stack, name=path.name if stack.series is None else f"{path.name}: {stack.name}")
    return layers


@_with_source
def read_picture(path: Path) -> list[LayerData]:
    from napari_rodent_vision.io.images import load_image

    image, _ = load_image(path)
    return _image(path, image, image.ndim == 3)


@_with_source
def read_tracks(path: Path) -> list[LayerData]:
    """Read a tracker's file as points.

    Tracks in three dimensions are shown as they will be measured: a limb from the side, and paws on the floor.
    """
    from napari_rodent_vision.footprints.find.tracked_paws import floor_view
    from napari_rodent_vision.gait.limbs import CHAINS
    from napari_rodent_vision.io.poses import load_tracks
    from napari_rodent_vision.limb.find.side_view import side_view
    from napari_rodent_vision.limb.settings import Fit
    from napari_rodent_vision.plugin.layers.limb import tracked_points

    tracks = load_tracks(path)
    if (shown := side_view(tracks, CHAINS["hind"], Fit())) is tracks:
        with suppress(InputError):
            shown = floor_view(tracks, None)
    spec = tracked_points(shown)
    return _input(path, spec.data, spec.kind, spec.options)


def read_contacts(path: Path) -> list[LayerData]:
    from napari_rodent_vision import footprints

    return result_layers(footprints.analyze(path))


def read_graph(path: Path) -> list[LayerData]:
    from napari_rodent_vision import network

    return result_layers(network.load(path))


def read_folder(path: Path) -> list[LayerData]:
    from napari_rodent_vision.analyses import load_result

    return result_layers(load_result(path if path.is_dir() else path.parent))


def result_layers(result: "Result") -> list[LayerData]:
    from napari_rodent_vision.plugin.session import Session

    if desk := _desk():
        desk.put_away()
    _warn(result.notes.get("load", ()))
    size = getattr(result, "um_per_px", None)
    return Session(result, {"scale": (size, size), "units": ("um", "um")} if size else None).all_layer_data()


def get_video(path: Paths) -> Reader | None:
    return _offer(path, read_video)


def get_tiff(path: Paths) -> Reader | None:
    return _offer(path, read_stack)


def get_microscope(path: Paths) -> Reader | None:
    return _offer(path, read_stack)


def get_picture(path: Paths) -> Reader | None:
    return _offer(path, read_picture)


def get_table(path: Paths) -> Reader | None:
    from napari_rodent_vision.io.catwalk import is_catwalk
    from napari_rodent_vision.io.footfalls import is_footfalls
    from napari_rodent_vision.io.poses import is_tracks

    contacts = _offer(path, read_contacts, lambda table: is_catwalk(table) or is_footfalls(table))
    return _offer(path, read_tracks, is_tracks) or contacts


def get_graph(path: Paths) -> Reader | None:
    def is_graph(file: Path) -> bool:
        if file.suffix.lower() != ".json" or not file.is_file():
            return file.is_file()
        with file.open("rb") as opened:
            return b'"multigraph"' in opened.read(4096)

    return _offer(path, read_graph, is_graph)


def get_folder(path: Paths) -> Reader | None:
    from napari_rodent_vision.core.result import is_result_folder
    from napari_rodent_vision.io.recordings import numbered_pictures

    def holds_frames(given: Path) -> bool:
        try:
            return given.is_dir() and len(numbered_pictures(given)) == 1
        except InputError:
            return True  # reading it says what is wrong

    result = _offer(path, read_folder, lambda given: is_result_folder(given if given.is_dir() else given.parent))
    return result or _offer(path, read_video, holds_frames)
