"""napari's readers. Each `get_*` returns None for a file that is not its own, and imports nothing heavy before that."""

from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from threading import current_thread, main_thread
from typing import TYPE_CHECKING, Any

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.layers import PATH, SOURCE, LayerData

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result
    from napari_rodent_vision.io.stack import Stack
    from napari_rodent_vision.plugin.desk import Desk
    from napari_rodent_vision.plugin.layers.spec import Placement

Paths = str | list[str]  # as napari gives them
Reader = Callable[[Paths], list[LayerData]]
FileReader = Callable[[Path], list[LayerData]]
_GRAPH_HEAD_BYTES = 4096  # of a JSON file, in which a graph is told from other JSON


def get_video(path: Paths) -> Reader | None:
    """Offer to read a video."""
    return _offer(path, read_video)


def get_tiff(path: Paths) -> Reader | None:
    """Offer to read a TIFF."""
    return _offer(path, read_stack)


def get_microscope(path: Paths) -> Reader | None:
    """Offer to read a microscope's own file."""
    return _offer(path, read_stack)


def get_picture(path: Paths) -> Reader | None:
    """Offer to read a single picture."""
    return _offer(path, read_picture)


def get_table(path: Paths) -> Reader | None:
    """Offer to read a table, if it holds tracks or the contacts of paws."""
    from napari_rodent_vision.io.poses import is_tracks

    return _offer(path, read_tracks, is_tracks) or _offer(path, read_contacts, _is_contacts)


def get_graph(path: Paths) -> Reader | None:
    """Offer to read a graph file."""
    return _offer(path, read_graph, _is_graph)


def get_folder(path: Paths) -> Reader | None:
    """Offer to read the folder of a result, a study or a time-lapse, or a folder of numbered pictures as a video."""
    kinds = {read_folder: _is_result, read_study: _is_study, read_time_lapse: _is_time_lapse, read_video: _holds_frames}
    return next(filter(None, (_offer(path, read, accepts) for read, accepts in kinds.items())), None)


def _offer(paths: Paths, read: FileReader, accepts: Callable[[Path], bool] = Path.is_file) -> Reader | None:
    """Return `read` as napari calls it, if there is just one path and that is accepted."""
    if isinstance(paths, list) and len(paths) != 1:
        return None
    if not accepts(_only_path(paths)):
        return None
    return lambda given: read(_only_path(given))


def _only_path(paths: Paths) -> Path:
    return Path(paths[0] if isinstance(paths, list) else paths)


def _is_contacts(path: Path) -> bool:
    from napari_rodent_vision.io.catwalk import is_catwalk
    from napari_rodent_vision.io.footfalls import is_footfalls

    return is_catwalk(path) or is_footfalls(path)


def _is_graph(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() != ".json":
        return True
    with path.open("rb") as file:
        return b'"multigraph"' in file.read(_GRAPH_HEAD_BYTES)


def _folder_of(path: Path) -> Path:
    """Return a folder itself, or the folder that a file is in."""
    return path if path.is_dir() else path.parent


def _is_result(path: Path) -> bool:
    from napari_rodent_vision.core.result_folder import is_result_folder

    return is_result_folder(_folder_of(path))


def _is_study(path: Path) -> bool:
    from napari_rodent_vision.study.places import study_in

    return study_in(_folder_of(path)) is not None


def _is_time_lapse(path: Path) -> bool:
    from napari_rodent_vision.study.places import TIME_LAPSE

    return (_folder_of(path) / TIME_LAPSE).is_file()


def _holds_frames(path: Path) -> bool:
    from napari_rodent_vision.io.recordings import numbered_pictures

    try:
        return path.is_dir() and len(numbered_pictures(path)) == 1
    except InputError:
        return True  # reading it says what is wrong


def _with_source(read: FileReader) -> FileReader:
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


@_with_source
def read_video(path: Path) -> list[LayerData]:
    """Read a video as a layer whose frames are decoded when they are shown."""
    from napari_rodent_vision.imaging.geometry import is_square
    from napari_rodent_vision.io.recordings import load_frames

    video = load_frames(path)
    _warn(video.warnings)
    options = {} if is_square(video.aspect) else {"scale": (1, 1, video.aspect)}
    return [_image_layer(path, video, video.is_colour, options)]


@_with_source
def read_stack(path: Path) -> list[LayerData]:
    """Read a TIFF or a microscope's file. Each of several separate series becomes a recording of its own."""
    from napari_rodent_vision.io.stacks import open_each_series

    return [_stack_layer(stack, path.name) for stack in open_each_series(path)]


@_with_source
def read_picture(path: Path) -> list[LayerData]:
    """Read a PNG, a JPEG or another file of one picture."""
    from napari_rodent_vision.io.images import load_image

    image, _ = load_image(path)
    return [_image_layer(path, image, rgb=image.ndim == 3, options={})]


@_with_source
def read_tracks(path: Path) -> list[LayerData]:
    """Read a tracker's file as points."""
    from napari_rodent_vision.plugin.layers.tracks import points_of_file

    points = points_of_file(path)
    return [_input_layer(path, points.data, points.kind, points.options)]


def read_contacts(path: Path) -> list[LayerData]:
    """Read a table of footfalls or a CatWalk run, which is analysed at once."""
    from napari_rodent_vision import footprints

    return result_layers(footprints.analyze(path))


def read_graph(path: Path) -> list[LayerData]:
    """Read a graph file as a result without a picture."""
    from napari_rodent_vision import network

    return result_layers(network.load(path))


def read_folder(path: Path) -> list[LayerData]:
    """Read a result folder, given as itself or as a file in it."""
    from napari_rodent_vision.analyses import load_result

    return result_layers(load_result(_folder_of(path)))


def read_study(path: Path) -> list[Any]:
    """Open a study in its own window. It has no layers, for which napari has the answer `[(None,)]`."""
    import napari

    viewer = napari.current_viewer()
    if viewer is None or current_thread() is not main_thread():
        raise InputError("napari's window for a study", "none", f"Open '{_folder_of(path) / 'report.html'}' instead.")

    from napari_rodent_vision.plugin.menu import STUDY, docked_widget

    docked_widget(viewer, STUDY).open_study(_folder_of(path))
    return [(None,)]


def read_time_lapse(path: Path) -> list[LayerData]:
    """Read the results of a time-lapse as layers that follow the slider."""
    from napari_rodent_vision.plugin.layers.over_time import layers_over_time
    from napari_rodent_vision.study.places import time_lapse_folders

    folder = _folder_of(path)
    return _announced(layers_over_time(time_lapse_folders(folder), folder.name))


def result_layers(result: "Result") -> list[LayerData]:
    """Return the input and the layers of a result, which a new session keeps in step with it."""
    from napari_rodent_vision.plugin.session import Session

    _warn(result.notes.get("load", ()))
    return _announced(Session(result, _placement_of(result)).all_layer_data())


def _placement_of(result: "Result") -> "Placement | None":
    """Return the scale and the units with which a picture is shown. A recording is shown in its pixels."""
    from napari_rodent_vision.analyses import ANALYSES

    analysis = ANALYSES[result.settings.pipeline]
    scale = analysis.scale
    if analysis.subject != "picture" or scale is None:
        return None
    pixel_size = result.settings.values()[scale.setting] or result.derived.get(scale.setting)
    if not pixel_size:
        return None
    return {"scale": (pixel_size, pixel_size), "units": (scale.unit, scale.unit)}


def _stack_layer(stack: "Stack", file_name: str) -> LayerData:
    """Describe one series of a file, with its calibration. A lone picture is read at once."""
    _warn(stack.warnings)
    is_one_of_several = stack.series is not None
    slider_count = stack.ndim - 2 - int(stack.is_rgb)
    options: dict[str, Any] = {"name": f"{file_name}: {stack.name}" if is_one_of_several else file_name}
    if stack.um_per_px:
        options["scale"] = (1,) * slider_count + stack.um_per_px
        options["units"] = ("pixel",) * slider_count + ("um", "um")
    data = stack if slider_count or is_one_of_several else stack[:]
    return _image_layer(stack.path, data, stack.is_rgb, options)


def _image_layer(path: Path, data: Any, rgb: bool, options: dict[str, Any]) -> LayerData:
    from napari_rodent_vision.plugin.layers.spec import picture

    return _input_layer(path, data, "image", picture(data, rgb) | options)


def _input_layer(path: Path, data: Any, kind: str, options: dict[str, Any]) -> LayerData:
    """Describe a layer that knows its file, and get the viewer ready for it."""
    about_file = {"name": path.name, "metadata": {PATH: path.resolve()}}
    (layer,) = _announced([(data, about_file | options, kind)])
    return layer


def units_of(layers: list[LayerData]) -> tuple[Any, ...]:
    """Return the units of the first of some layers, which are none if they are pixels."""
    _, options, _ = layers[0]
    return options.get("units", ())


def _announced(layers: list[LayerData]) -> list[LayerData]:
    """Get the viewer ready for the layers of a new recording, and return them."""
    desk = _prepare_viewer()
    if desk is not None and layers:
        desk.make_way(units_of(layers))
    return layers


def _prepare_viewer() -> "Desk | None":
    """Return the desk of the viewer that is reading, if there is one, and have its workbench opened."""
    import napari

    viewer = napari.current_viewer()
    if viewer is None or current_thread() is not main_thread():
        return None

    from napari_rodent_vision.plugin.desk import desk_of
    from napari_rodent_vision.plugin.events import paint_now, soon
    from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget

    desk = desk_of(viewer)

    def open_workbench() -> None:
        if desk.recordings:  # or the viewer has been closed meanwhile
            paint_now()  # the first frame need not wait for the workbench
            docked_widget(desk.viewer, WORKBENCH)

    soon(open_workbench)
    return desk


def _warn(warnings: Iterable[str]) -> None:
    from napari.utils.notifications import show_warning

    from napari_rodent_vision.plugin.wording import for_viewer

    for warning in warnings:
        show_warning(for_viewer(warning))
