"""The choice among the animals of a tracker's file."""

from qtpy.QtWidgets import QHBoxLayout, QLabel, QWidget

from napari_rodent_vision.gait.animals.choice import Identity
from napari_rodent_vision.plugin.layers.tracks import ANIMAL
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.plugin.widgets.panel import Panel

ANIMAL_SETTING = "animal"
_BEST_TRACKED = "the best tracked"


class AnimalRow(QWidget):
    """Lists the current recording's animals in `choice`, and says which was `measured`. It hides if there is one."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel = panel
        self.choice = narrow_combo_box()
        self.choice.setToolTip("<p>The animal to measure, by the name that it has in the picture.</p>")
        self.choice.activated.connect(self._animal_chosen)
        self.measured = QLabel()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(QLabel("Animal"))
        row.addWidget(self.choice, 1)
        row.addWidget(self.measured)

    def show_animals(self) -> None:
        """Bring the row up to date with the current recording."""
        panel = self._panel
        identity: Identity | None = panel.session.result.derived.get("identity") if panel.session else None
        names = identity["names"] if identity else self._names_in_layer()
        wanted = panel.recording.fields(panel.pipeline_name).get(ANIMAL_SETTING) or _BEST_TRACKED
        entries = list(dict.fromkeys([_BEST_TRACKED, *names, wanted]))
        show_entries(self.choice, entries, entries.index(wanted))
        self.measured.setText(f"Measured: {names[identity['number'] - 1]}" if identity else "")
        self.setVisible(len(names) > 1)

    def _names_in_layer(self) -> list[str]:
        features = getattr(self._panel.layer, "features", {})
        if ANIMAL not in features:
            return []
        return [name for name in features[ANIMAL].unique() if name]

    def _animal_chosen(self, index: int) -> None:
        panel = self._panel
        name = self.choice.itemText(index) if index else None
        panel.desk.enter(panel.recording, panel.pipeline_name, {ANIMAL_SETTING: name})
        panel.say(f"Click Analyse to measure {f'animal {name}' if name else _BEST_TRACKED}.")
