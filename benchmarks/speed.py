"""Speed and memory, each beside a baseline from the same run.

    python benchmarks/speed.py [NAME...]

The names are those of the functions in `BENCHMARKS`, such as footprints, limb and clips.

It needs skan, and a display for the viewer. The inputs are the rendered reference recordings, repeated, if
RODENT_VISION_DATA names their folder, and else simulated. Every figure is of a fresh process.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np
import psutil
import tifffile

from napari_rodent_vision.analyses import pipeline
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.tiff import save_tiff
from napari_rodent_vision.io.video import Video, add_video_stream, encode_frames, save_video
from napari_rodent_vision.learning.points.lesson import MarkedPicture
from napari_rodent_vision.learning.points.parts import Parts
from napari_rodent_vision.learning.settings import TrainingSettings
from napari_rodent_vision.learning.training import train_model
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.network.simulate import simulate_culture
from napari_rodent_vision.progress import silent
from napari_rodent_vision.samples import sample_path

DATA = os.environ.get("RODENT_VISION_DATA")
COMMAND = "from napari_rodent_vision.cli import app; app()"
DECODE = """
import av, sys
container = av.open(sys.argv[1])
container.streams.video[0].thread_type = "AUTO"
for frame in container.decode(video=0):
    frame.to_ndarray(format=sys.argv[2])
"""
OPEN = """
import sys, time, napari, numpy
from qtpy.QtOpenGLWidgets import QOpenGLWidget
from qtpy.QtWidgets import QApplication
viewer, shown = napari.Viewer(), []
QApplication.processEvents()
for canvas in QApplication.allWidgets():
    if isinstance(canvas, QOpenGLWidget):
        canvas.frameSwapped.connect(lambda: viewer.layers and shown.append(time.perf_counter()))
start = time.perf_counter()
if sys.argv[1:]:
    viewer.open(sys.argv[1], plugin="napari-rodent-vision")
else:
    viewer.add_image(numpy.zeros((2, 480, 640, 3), "uint8"))
QApplication.processEvents()
print(shown[0] - start, time.perf_counter() - start)
viewer.close()
"""
LIBRARIES = "import cv2, matplotlib.figure, pandas, scipy.signal"
SKAN = """
import sys, skan, tifffile
from skimage import filters, morphology
image = tifffile.imread(sys.argv[1])
if sys.argv[2] == "sato":
    image = filters.sato(image, sigmas=(1, 2, 3))
skan.summarize(skan.Skeleton(morphology.skeletonize(image > filters.threshold_otsu(image))), separator="_")
"""


def run(code: str, *arguments: object) -> tuple[float, float]:
    """Return the seconds and the peak gigabytes of a process with its helpers."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(own.memory_info().rss for own in (process, *process.children())))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.1)
    if process.returncode:
        sys.exit(f"Failed: {arguments}")
    return time.perf_counter() - start, peak / 1e9


def analyse(pipeline: str, source: Path, *options: object) -> tuple[float, float]:
    return run(COMMAND, pipeline, source, "-o", source.with_suffix(".out"), *options)


def show(what: str, ours: float, baseline: str, theirs: float, unit: str = "s") -> None:
    print(f"{what}: {ours:.3g} {unit} | {baseline}: {theirs:.3g} {unit} | ratio {ours / theirs:.3g}", flush=True)


def video(folder: Path, pipeline: str, frames: int) -> Path:
    """Return a video of 640 x 480 px, made by repeating the packets of a short one."""
    path, short = folder / f"{pipeline}_{frames}.avi", folder / f"{pipeline}.avi"
    if DATA:
        short = Path(DATA) / pipeline / "rendered_1" / "video.avi"
    elif not short.exists() and pipeline == "limb":
        save_video(short, (cv2.resize(frame, (640, 480)) for frame in Stride(count=200).stream()), 90)
    elif not short.exists():
        walk = Walk(count=750, length=171, fps=25, nuisances=True)
        save_video(short, (cv2.resize(frame, (640, 480)) for frame in walk.stream()), 25)
    return repeated(short, path, frames)


def repeated(short: Path, path: Path, frames: int) -> Path:
    with av.open(path, "w") as output:
        number = 0
        while number < frames:
            with av.open(short) as source:
                stream = output.streams[0] if number else output.add_stream_from_template(source.streams.video[0])
                stream.time_base = source.streams.video[0].time_base
                for packet in (packet for packet in source.demux(video=0) if packet.size and number < frames):
                    packet.stream, packet.pts, packet.dts, number = stream, number, number, number + 1
                    output.mux(packet)
    return path


def culture(folder: Path, side: int, part: str = "image") -> Path:
    tile = (
        load_image(Path(DATA) / f"network/rendered_1/{part}.tif")[0] if DATA else getattr(simulate_culture(1024), part)
    )
    save_tiff(path := folder / f"{part}_{side}.tif", np.pad(tile, [(0, side)] * 2, "symmetric")[:side, :side])
    return path


def footprints(folder: Path) -> None:
    seconds, memory = analyse("footprints", source := video(folder, "footprints", 7500))
    decoding, least = run(DECODE, source, "gray")
    show("footprints, 5 minutes", seconds, "decoding", decoding)
    show("footprints, 5 minutes", memory, "decoding", least, "GB")
    paper = analyse("footprints", video(folder, "footprints", 750), "--preset", "paper")[0]
    show("footprints, 5 minutes", seconds, "10 x the paper preset on 30 s", 10 * paper)


def large(folder: Path) -> None:
    """The open field, enlarged to 1920 x 1080 px."""
    frames = Video(video(folder, "footprints", 750)).stream()
    save_video(short := folder / "large.avi", (cv2.resize(frame, (1920, 1440))[180:1260] for frame in frames), 25)
    for minutes in (1, 5):
        seconds = analyse("footprints", source := repeated(short, folder / f"large_{minutes}.avi", 1500 * minutes))[0]
        show(f"footprints, 1920 x 1080, {minutes} min", seconds, "decoding", run(DECODE, source, "gray")[0])


def empty(folder: Path) -> None:
    """A crossing of the walkway, between two waits that are nine times as long together; and ten such in a row."""
    walk = [cv2.resize(frame, (1280, 320)) for frame in Walk(count=300, lighting="backlit", rest=(0, 0)).stream()]
    plate, random = np.median(walk[::10], axis=0), np.random.default_rng(0)
    waits = [np.clip(plate + random.normal(0, 2, plate.shape), 0, 255).astype(np.uint8) for _ in range(50)] * 27
    save_video(source := folder / "empty.avi", [*waits, *walk, *waits], 100)
    for name, own in {"30 s": source, "5 minutes": repeated(source, folder / "empty_long.avi", 30_000)}.items():
        show(
            f"footprints, mostly empty, {name}", analyse("footprints", own)[0], "decoding", run(DECODE, own, "rgb24")[0]
        )


def long(folder: Path) -> None:
    for name, frames in (("footprints", 7500), ("limb", 5400)):
        short, whole = (analyse(name, video(folder, name, count)) for count in (frames, 10 * frames))
        show(f"{name}, {10 * frames} frames", whole[0], "a tenth of them", short[0])
        show(f"{name}, {10 * frames} frames", whole[1], "a tenth of them", short[1], "GB")


def clips(folder: Path) -> None:
    """Five seconds of each kind of video; a study of a hundred such walks, and its second run."""
    for name, frames, colours in (("limb", 450, "rgb24"), ("footprints", 125, "gray")):
        seconds = analyse(name, source := video(folder, name, frames))[0]
        show(f"{name}, 5 s", seconds, "decoding", run(DECODE, source, colours)[0])
    walks = [video(folder, "footprints", 100 + number) for number in range(100)]
    rows = [f"{walk},footprints,{number},{number % 2},0" for number, walk in enumerate(walks)]
    (sheet := folder / "clips.csv").write_text("\n".join(["file,pipeline,animal,group,timepoint", *rows]))
    first, second = (run(COMMAND, "batch", sheet, "-o", folder / "clips")[0] for _ in range(2))
    show("a study of 100 clips", first, "100 x the command for one", 100 * seconds)
    show("its second run", second, "the first", first)


def formats(folder: Path) -> None:
    """Ninety seconds of the open field, saved in the ways that are harder to sample or to share among the cores."""
    frames = Video(plain := video(folder, "footprints", 2250))
    show("footprints, 90 s", usual := analyse("footprints", plain)[0], "decoding", run(DECODE, plain, "gray")[0])
    encodings = {
        "few_key_frames.mp4": ("libx264", {"preset": "veryfast", "crf": "20"}),
        "b_frames.avi": ("mpeg4", {"qmin": "3", "qmax": "3", "g": "25", "bf": "2"}),
    }
    for name, (encoder, options) in encodings.items():
        with av.open(folder / name, "w") as container:
            encode_frames(container, add_video_stream(container, encoder, 25, options), frames.stream())
    tifffile.imwrite(folder / "stack.tif", frames.stream(grey=True), shape=frames.shape[:3], dtype=frames.dtype)
    for name in [*encodings, "stack.tif"]:
        seconds = analyse("footprints", folder / name, "--fps", 25)[0]
        show(f"the same as {name}", seconds, "MPEG-4 with a key frame a second", usual)


def tracks(folder: Path) -> None:
    """Analyse simulated tracks at 250 frames a second: those of one trial, and two lengths that differ tenfold."""
    stride = Stride(count=100_000, period=100).tracks(0.3)
    foot = stride.position[:, -1]
    homes = np.array([[60, -20], [60, 20], [-60, -25], [-60, 25]])
    paws = np.stack([np.roll(foot * [1, 0], lag, axis=0) for lag in (0, 50, 50, 0)], axis=1) + homes
    trot = Tracks(PAWS, paws, np.ones(paws.shape[:2]))
    for name, whole in (("footprints", trot), ("limb", stride)):
        figures = []
        for count in (1000, 10_000, 100_000):
            path = folder / f"{name}_{count}.csv"
            save_deeplabcut(path, Tracks.from_triples(whole.names, whole.triples[:count]))
            figures.append(analyse(name, path, "--fps", 250))
        (trial_time, _), (short_time, short_memory), (long_time, long_memory) = figures
        show(f"{name}, 4 s of tracks", trial_time, "importing the libraries", run(LIBRARIES)[0])
        show(f"{name}, 400 s of tracks", long_time, "a tenth of them", short_time)
        show(f"{name}, 400 s of tracks", long_memory, "a tenth of them", short_memory, "GB")


def limb(folder: Path) -> None:
    seconds = analyse("limb", source := video(folder, "limb", 5400))[0]
    show("limb, 1 minute", seconds, "real time", 60)
    show("limb, 1 minute", seconds, "decoding", run(DECODE, source, "rgb24")[0])
    few, more = (analyse("limb", video(folder, "limb", frames), "--preset", "paper")[0] for frames in (5, 15))
    show("limb, per frame", seconds / 5.4, "the paper preset", (more - few) * 100, "ms")


def network(folder: Path) -> None:
    seconds, memory = analyse("network", source := culture(folder, 4096))
    theirs = run(SKAN, source, "sato")
    show("network, 4096 px", seconds, "Sato, skeletonize and skan", theirs[0])
    show("network, 4096 px", memory, "Sato, skeletonize and skan", theirs[1], "GB")
    show("network, 4096 px", seconds, "a quarter of the pixels", analyse("network", culture(folder, 2048))[0])


def graph(folder: Path) -> None:
    seconds = analyse("network", source := culture(folder, 4096, "mask"), "--from-mask")[0]
    show("mask to graph, 4096 px", seconds, "skeletonize and skan", run(SKAN, source, "mask")[0])


def checks(folder: Path) -> None:
    """Against the stages alone, timed within this process, and against the whole command."""
    sources = [("footprints", video(folder, "footprints", 750)), ("limb", video(folder, "limb", 270))]
    sources += [
        ("limb", Path(shutil.copy(sample_path("tracks"), folder))),
        *(("network", culture(folder, side)) for side in (512, 1024, 4096)),
    ]
    for name, source in sources:
        checking, before = np.median([timed_checks(name, source) for _ in range(3)], axis=0)
        show(f"checks, {name}, {source.name}", checking, "the stages", before)
        show(f"checks, {name}, {source.name}", checking, "the rest of the command", analyse(name, source)[0] - checking)


def tracking(folder: Path) -> None:
    """A model of the default encoder, taught on the same frames so that it looks as often as a real one."""
    source, joints = folder / "long.avi", Stride(count=40).joints @ [1, 1j]
    examples = [
        MarkedPicture(f"{n}", partial(cv2.resize, frame, (640, 480)), (480, 640), 2 * joints[n], CHAINS["hind"].joints)
        for n, frame in enumerate(Stride(count=40).stream())
    ]
    model, settings = folder / "model.safetensors", TrainingSettings().updated(steps=100)
    train_model("points", Parts, lambda: examples, model, settings, True, silent)
    save_video(source, (cv2.resize(frame, (640, 480)) for frame in Stride(count=3000).stream()), 90)
    save_video(brief := folder / "brief.avi", (example.read() for example in examples * 5), 90)
    long, short = (run(COMMAND, "track", own, "--model", model, "-o", folder / "t.csv") for own in (source, brief))
    show("tracking", (3000 - 200) / (long[0] - short[0]), "decoding", 3000 / run(DECODE, source, "rgb24")[0], "fps")
    show("tracking, 3000 frames", long[1], "200 frames", short[1], "GB")


def timed_checks(name: str, source: Path) -> tuple[float, float]:
    start, began = time.perf_counter(), {}
    pipeline(name).analyze(source, None, lambda task, *_: began.setdefault(task, time.perf_counter()), {})
    return time.perf_counter() - began["Checking"], began["Checking"] - start


def viewer(folder: Path) -> None:
    if not (source := video(folder, "footprints", 7500)).with_suffix(".out").exists():
        analyse("footprints", source)
    (first, ready), (array, _) = (
        map(float, subprocess.check_output([sys.executable, "-c", OPEN, *path]).split()) for path in ([source], [])
    )
    show("opening 5 minutes of video, until its first frame", first, "an array", array)
    show("the same, until the workbench is ready", ready, "an array", array)
    subprocess.run(
        [sys.executable, Path(__file__).with_name("viewer.py"), source, source.with_suffix(".out")], check=True
    )


def startup(folder: Path) -> None:
    def best(code: str, *arguments: str) -> float:
        return min(run(code, *arguments)[0] for _ in range(3))

    show("--help", best(COMMAND, "--help"), "Python alone", best("pass"))
    off = "import npe2; npe2.PluginManager.instance().disable('napari-rodent-vision'); "
    start = "import napari; napari.Viewer().close()"
    show("napari's start", best(start), "without the plugin", best(off + start))


OF_RECORDINGS = (footprints, large, empty, long, clips, formats, tracks, limb)
BENCHMARKS = (*OF_RECORDINGS, network, graph, checks, tracking, viewer, startup)

if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled already
    with tempfile.TemporaryDirectory() as scratch:
        for benchmark in [globals()[name] for name in sys.argv[1:]] or BENCHMARKS:
            benchmark(Path(scratch))
