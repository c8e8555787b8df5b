"""A recording that is open in a viewer. Its settings, results and layers belong to it, and never to a widget."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from napari_rodent_vision import analyses
from napari_rodent_vision.core.settings import Option, PipelineSettings
from napari_rodent_vision.plugin.guess import guess_pipeline
from napari_rodent_vision.plugin.inputs import can_analyse, file_of
from napari_rodent_vision.plugin.layers import INPUT, ROLE
from napari_rodent_vision.plugin.session import KEY, Session

AnySettings = TypeVar("AnySettings", bound=PipelineSettings)


def with_fields(settings: AnySettings, fields: Mapping[str, Any]) -> AnySettings:
    """Return settings with what a form's fields hold. An empty field stands for the default."""
    values = dict(fields)
    for option in settings.options():
        text = values.get(option.name)
        if isinstance(text, str):
            values[option.name] = option.typed(text.strip()) or _value_when_empty(option)
    return settings.updated(**values)


def _value_when_empty(option: Option) -> Any:
    """Return what an empty field stands for. A text that has a default can be emptied on purpose."""
    if option.kind is str and option.default is not None:
        return ""
    return option.default


class Recording:
    """One input, with all that the user has done with it.

    Attributes
    ----------
    input : layer or None
        A graph file has none.
    sessions : dict
        Its results, by pipeline.
    entered : dict
        By pipeline, the settings that were typed, drawn or taken from a rig since the last run.
    rigs : dict
        By pipeline, the name of the rig that was applied.
    layer_inputs : dict
        The other layers that were chosen as its `cells`, its `nuclei` or its `keypoints`.
    extras : list
        Layers such as a drawn scale, which go when another recording is shown.
    annotations : Path or None
        The folder of the observer who last annotated it.
    chosen : str or None
        The pipeline, once it is known.
    frame : float or None
        The frame that was on show when it was left.
    """

    def __init__(self) -> None:
        self.input: Any = None
        self.sessions: dict[str, Session] = {}
        self.entered: dict[str, dict[str, Any]] = defaultdict(dict)
        self.rigs: dict[str, str] = {}
        self.layer_inputs: dict[str, Any] = {}
        self.extras: list[Any] = []
        self.annotations: Path | None = None
        self.chosen: str | None = None
        self.frame: float | None = None

    @property
    def pipeline(self) -> str:
        """The pipeline that was chosen for it, or else a guess, which is made once."""
        if not self.chosen:
            self.chosen = guess_pipeline(self.input)
        return self.chosen

    @property
    def session(self) -> Session | None:
        """The result whose layers are shown with it."""
        return self.sessions.get(self.chosen or "")

    @property
    def layer(self) -> Any:
        """The input or, for a result without one, its top layer."""
        if self.input is None and self.session:
            from_the_top = reversed(self.session.layers.values())
            return next(from_the_top, None)
        return self.input

    @property
    def name(self) -> str:
        """What the list of recordings calls it."""
        if self.input is None and self.session:
            return self.session.result.source.name
        return self.input.name

    @property
    def file(self) -> Path | None:
        """The file that it was read from, if there is one."""
        path = self.session.result.source.path if self.session else None
        if path is None and self.input is not None:
            path = file_of(self.input)
        return Path(path) if path else None

    def suits(self, pipeline: str) -> bool:
        """Tell whether it has a result of a pipeline, or can be that pipeline's input."""
        if pipeline in self.sessions:
            return True
        return self.input is not None and can_analyse(self.input, pipeline)

    def take(self, session: Session) -> None:
        """Make a session the one that is shown with it."""
        self.chosen = session.pipeline.name
        self.sessions[self.chosen] = session
        if self.input is not None:
            self.input.metadata.update({KEY: session, ROLE: INPUT})
            session.adopt(self.input)

    def has_layer(self, layer: Any) -> bool:
        """Tell whether a layer is its input, or a part of one of its results."""
        if layer is self.input:
            return True
        return any(layer in session.layers.values() for session in self.sessions.values())

    def release(self, layer: Any) -> None:
        """Forget a layer that has left the viewer."""
        for session in self.sessions.values():
            session.release(layer)
        if layer is self.input:
            self.input = None

    def used_settings(self, pipeline: str) -> PipelineSettings:
        """Return the settings of its result, or the defaults."""
        if pipeline in self.sessions:
            return self.sessions[pipeline].result.settings
        return analyses.ANALYSES[pipeline].settings()

    def fields(self, pipeline: str) -> dict[str, Any]:
        """Return what a form shows for it."""
        return self.used_settings(pipeline).values() | self.entered[pipeline]

    def settings(self, pipeline: str) -> PipelineSettings:
        """Return the settings for its next run."""
        return with_fields(self.used_settings(pipeline), self.entered[pipeline])

    def mark_used(self, pipeline: str, used: Mapping[str, Any]) -> None:
        """Forget the entries that a run has taken into its result. What was typed meanwhile stays."""
        entered = self.entered[pipeline]
        for name, value in used.items():
            if name in entered and entered[name] == value:
                del entered[name]
