"""Our widgets, by their names in napari's menu."""

from typing import Any

from npe2 import PluginManager

PLUGIN, WORKBENCH = "napari-rodent-vision", "Rodent Vision"


def widget_names() -> list[str]:
    return [own.display_name for own in PluginManager.instance()[PLUGIN].contributions.widgets or ()]


def new_widget(viewer: Any, name: str) -> Any:
    manager = PluginManager.instance()
    command = next(own.command for own in manager[PLUGIN].contributions.widgets or () if own.display_name == name)
    return manager.commands.get(command)(viewer)


def docked_widget(viewer: Any, name: str) -> Any:
    """Return a widget, which is opened unless it is open. The menu and a script give its dock different names."""
    window, by_menu, by_script = viewer.window, f"{name} (Rodent Vision)", f"{name} ({PLUGIN})"
    if by_menu not in window.dock_widgets and by_script not in window.dock_widgets:
        window.add_dock_widget(new_widget(viewer, name), name=by_menu)
    widget = window.dock_widgets[by_menu if by_menu in window.dock_widgets else by_script]
    if widget.parent().isHidden():
        widget.parent().show()
    return getattr(widget, "__wrapped__", widget)
