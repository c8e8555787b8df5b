"""The declaration of an analysis, which is all that the command line, studies and the viewer know of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.data.curves import Curves
from napari_rodent_vision.data.parameter import Parameters

if TYPE_CHECKING:
    from napari_rodent_vision.core.stages import Pipeline


@dataclass(frozen=True)
class Scale:
    """The setting that holds the size of a pixel, and the unit of length that it is in."""

    setting: str
    unit: str


@dataclass(frozen=True)
class Analysis:
    """One kind of recording, and how it becomes numbers. Declaring it imports no image library.

    Attributes
    ----------
    settings : type
        Its settings, whose `pipeline` is the name of the analysis and of its command.
    about, takes : str
        What it gives and what it takes, in a sentence each.
    subject : {"recording", "picture"}
        Whether it works on frames over time, which tracks can stand in for, or on one picture.
    pipeline : callable
        Returns its stages and checks. They lead to its result, which has the tables and the plots.
    recognises : callable
        Tells whether a file may be its input, by the name and at most the first lines.
    main_table : str
        The table that stands for a result where only one is written.
    parameters : Parameters
        What it measures.
    key_parameters : tuple of str
        Those that open a study's report, by their names there. The first few that were measured are taken.
    curves : Curves, optional
        What its result measures along an axis.
    observations : str
        What its means rest on, such as "strides". A study's table of them has this name.
    resembles : callable, optional
        Tells whether a file that another analysis recognises too is meant for this one. It may read the file.
    fields : callable, optional
        Returns what a plate or a time-lapse asks of its pictures: see `network.fields`.
    dose_parameters : tuple of str
        Those that open the report of a plate or of a time-lapse.
    takes_masks : bool
        Whether a mask, such as a Labels layer, can stand in for the pictures.
    scale : Scale, optional
        The setting that a layer's scale fills in.
    rig_settings : tuple of str
        The few settings that the workbench's first page shows unfolded.
    main_settings : tuple of str
        Those that the widget for the whole pipeline shows unfolded.
    citation : str
        The paper that its methods start from.
    sample_settings : mapping, optional
        The settings with which the demo analyses the sample of its name.
    shared_modules : tuple of str
        The modules whose work goes to helper processes, which need not load the rest.
    late_modules : tuple of str
        The libraries that only its later stages import, and that are best loaded while helpers work on a video.
    evaluation : callable, optional
        Returns what can be annotated, and how a result is scored against that: see `annotation.scoring.Scoring`.
    """

    settings: type[PipelineSettings]
    about: str
    takes: str
    subject: Literal["recording", "picture"]
    pipeline: Callable[[], "Pipeline"]
    recognises: Callable[[Path], bool]
    main_table: str
    parameters: Parameters = field(default_factory=Parameters)
    key_parameters: tuple[str, ...] = ()
    curves: Curves | None = None
    observations: str = ""
    resembles: Callable[[Path], bool] | None = None
    fields: Callable[[], Any] | None = None
    dose_parameters: tuple[str, ...] = ()
    takes_masks: bool = False
    scale: Scale | None = None
    rig_settings: tuple[str, ...] = ()
    main_settings: tuple[str, ...] = ()
    citation: str = ""
    sample_settings: Mapping[str, Any] | None = field(default=None, hash=False)
    shared_modules: tuple[str, ...] = ()
    evaluation: Callable[[], Any] | None = None
    late_modules: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """That of its command, and its entry under `pipeline` in a study sheet or a result folder."""
        return self.settings.pipeline


def imported_later(module: str, name: str | None = None) -> Callable[[], Any]:
    """Return a function that imports a module, or one name of it, when it is called."""
    return partial(_imported, module, name)


def _imported(module: str, name: str | None) -> Any:
    imported = import_module(module)
    return imported if name is None else getattr(imported, name)
