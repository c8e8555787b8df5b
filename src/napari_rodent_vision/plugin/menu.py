"""Our widgets, by their names in napari's menu."""

from typing import Any

from npe2 import PluginManager

PLUGIN = "napari-rodent-vision"
WORKBENCH = "Rodent Vision"
STUDY = "Study: analyse many"


def _commands() -> dict[str, str]:
    """Return the manifest's command for each widget, by the widget's name."""
    widgets = PluginManager.instance()[PLUGIN].contributions.widgets or ()
    return {widget.display_name: widget.command for widget in widgets}


def widget_names() -> list[str]:
    """Return the names of our widgets, in the order of the menu."""
    return list(_commands())


def new_widget(viewer: Any, name: str) -> Any:
    """Make a widget that is in no dock yet."""
    command = _commands()[name]
    widget_class = PluginManager.instance().commands.get(command)
    return widget_class(viewer)


def docked_widget(viewer: Any, name: str) -> Any:
    """Return a widget, which is opened unless it is open. The menu and a script give its dock different names."""
    window = viewer.window
    name_by_menu = f"{name} (Rodent Vision)"
    name_by_script = f"{name} ({PLUGIN})"
    if name_by_menu in window.dock_widgets:
        dock_name = name_by_menu
    elif name_by_script in window.dock_widgets:
        dock_name = name_by_script
    else:
        dock_name = name_by_menu
        window.add_dock_widget(new_widget(viewer, name), name=dock_name)
    widget = window.dock_widgets[dock_name]
    dock = widget.parent()
    if dock.isHidden():
        dock.show()
    return getattr(widget, "__wrapped__", widget)


def special_widgets(analysis_name: str) -> dict[str, str]:
    """Return the widgets that not every analysis has, as in `{"review": "Limb: review"}`."""
    prefix = f"{analysis_name.title()}: "
    names = [name for name in widget_names() if name.startswith(prefix)]
    by_title = {name.removeprefix(prefix): name for name in names}
    return {title: name for title, name in by_title.items() if title not in ("analyse", "plots")}
