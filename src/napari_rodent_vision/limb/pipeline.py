"""The stages of the limb pipeline, in order."""

from pathlib import Path
from typing import Any

from napari_rodent_vision.core.findings import Input
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.limb.angle_stage import measure_angles
from napari_rodent_vision.limb.checks import check
from napari_rodent_vision.limb.fit_stage import find_joints, find_marks
from napari_rodent_vision.limb.inputs import open_input
from napari_rodent_vision.limb.repaired_joints import repair_joints
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import Settings
from napari_rodent_vision.limb.step_stage import measure_steps
from napari_rodent_vision.progress import Progress

_EVERY_KIND = ("video", "mask", "tracks", "tracked")
_MARKS = Stage(
    name="marks",
    title="Marks",
    about="Find the painted lines or the dots.",
    groups=("marks",),
    kinds=("video", "mask"),
    run=find_marks,
)
_FIT = Stage(
    name="fit",
    title="Fit",
    about="Fit the chain to the marks, or find its joints in tracks.",
    groups=("fit",),
    kinds=_EVERY_KIND,
    run=find_joints,
)
_REPAIR = Stage(
    name="repair",
    title="Repair",
    about="Mend the tracker's slips.",
    groups=("repairs",),
    kinds=_EVERY_KIND,
    run=repair_joints,
)
_ANGLES = Stage(
    name="angles",
    title="Joint angles",
    about="Smooth the joints and measure angles.",
    groups=("recording", "angles"),
    kinds=_EVERY_KIND,
    run=measure_angles,
)
_STEPS = Stage(
    name="steps",
    title="Steps",
    about="Find and measure step cycles.",
    groups=("steps",),
    kinds=_EVERY_KIND,
    run=measure_steps,
)
PIPELINE = Pipeline(Result, open_input, (_MARKS, _FIT, _REPAIR, _ANGLES, _STEPS), check, one_thread=True)


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Find joints, joint angles and step cycles.

    Parameters
    ----------
    source : path, array, Tracks or xarray.Dataset
        A video of a marked limb, a binary mask or a stack of masks, or tracked joints. Tracks may be a file, `Tracks`,
        or a poses dataset in the layout of the `movement` package.
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `fps=250`, `chain="fore"` or `preset="paper"`.

    Returns
    -------
    Result
        Its table `joints` has a row per frame, and `steps` a row per step cycle.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> stride = rv.limb.analyze("sample_data/simulated_limb_tracks.csv", fps=100)
    >>> stride.quality.verdict, len(stride.steps)
    ('good', 9)
    >>> print(f"{stride.steps['cycle_s'].mean():.2f} s")
    0.40 s

    Tracks in memory give the same tables as their file.

    >>> tracks = rv.load_tracks("sample_data/simulated_limb_tracks.csv", fps=100)
    >>> rv.limb.analyze(tracks).steps.equals(stride.steps)
    True
    """
    return PIPELINE.analyze(source, settings, progress, values)


def load(folder: str | Path) -> Result:
    """Open a result that `Result.save` has written.

    Parameters
    ----------
    folder : path

    Returns
    -------
    Result

    Examples
    --------
    >>> from napari_rodent_vision import limb
    >>> folder = limb.analyze("sample_data/simulated_limb_tracks.csv", fps=100).save("results/stride")
    >>> stride = limb.load(folder)
    >>> stride.settings.recording.fps, len(stride.steps)
    (100.0, 9)
    """
    return Result.load(folder)
