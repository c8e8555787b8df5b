"""A recording that is open in a viewer. Its settings, results and layers belong to it, and never to a widget."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from napari_rodent_vision import analyses
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.plugin.guess import guess_pipeline
from napari_rodent_vision.plugin.inputs import can_analyse
from napari_rodent_vision.plugin.layers import PATH
from napari_rodent_vision.plugin.session import KEY, Session

S = TypeVar("S", bound=PipelineSettings)


def with_fields(settings: S, fields: Mapping[str, Any]) -> S:
    """Return settings with what a form's fields hold. An empty field stands for the default."""
    values = dict(fields)
    for option in settings.options():
        if isinstance(text := values.get(option.name), str):
            may_be_empty = option.kind is str and option.default is not None
            values[option.name] = option.typed(text.strip()) or ("" if may_be_empty else option.default)
    return settings.updated(**values)


class Recording:
    """`entered` has, by pipeline, the settings that were typed, drawn or taken from a rig since the last run."""

    def __init__(self) -> None:
        self.input: Any = None  # its layer; a graph file has none
        self.sessions: dict[str, Session] = {}
        self.entered: dict[str, dict[str, Any]] = defaultdict(dict)
        self.rigs: dict[str, str] = {}  # the name of the one that was applied, by pipeline
        self.extras: list[Any] = []  # layers such as a drawn scale, which go when another recording is shown
        self.annotations: Path | None = None  # the folder of the observer who last annotated it
        self.chosen: str | None = None  # the pipeline, once it is known
        self.frame: float | None = None  # on show when it was left

    @property
    def pipeline(self) -> str:
        self.chosen = self.chosen or guess_pipeline(self.input)
        return self.chosen

    @property
    def session(self) -> Session | None:
        """The result whose layers are shown with it."""
        return self.sessions.get(self.chosen or "")

    @property
    def layer(self) -> Any:
        """The input or, for a result without one, its top layer."""
        if self.input is None and self.session:
            return next(reversed(self.session.layers.values()), None)
        return self.input

    @property
    def name(self) -> str:
        return self.session.result.source.name if self.input is None and self.session else self.input.name

    @property
    def file(self) -> Path | None:
        path = self.session.result.source.path if self.session else None
        if path is None and self.input is not None:
            path = self.input.metadata.get(PATH) or self.input.source.path
        return Path(path) if path else None

    def suits(self, pipeline: str) -> bool:
        return pipeline in self.sessions or (self.input is not None and can_analyse(self.input, pipeline))

    def take(self, session: Session) -> None:
        """Make a session the one that is shown with it."""
        self.chosen = session.pipeline.name
        self.sessions[self.chosen] = session
        if self.input is not None:
            self.input.metadata.update({KEY: session, "role": "input"})
            session.adopt(self.input)

    def used_settings(self, pipeline: str) -> PipelineSettings:
        """Return those of its result, or the defaults."""
        session = self.sessions.get(pipeline)
        return session.result.settings if session else analyses.pipeline(pipeline).result_class.settings_class()

    def fields(self, pipeline: str) -> dict[str, Any]:
        """Return what a form shows for it."""
        return self.used_settings(pipeline).values() | self.entered[pipeline]

    def settings(self, pipeline: str) -> PipelineSettings:
        """Return those for its next run."""
        return with_fields(self.used_settings(pipeline), self.entered[pipeline])

    def mark_used(self, pipeline: str, used: Mapping[str, Any]) -> None:
        """Forget the entries that a run has taken into its result. What was typed meanwhile stays."""
        entered = self.entered[pipeline]
        self.entered[pipeline] = {name: own for name, own in entered.items() if name not in used or used[name] != own}
