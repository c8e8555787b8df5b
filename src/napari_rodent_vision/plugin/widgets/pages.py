"""The pages that the workbench has for an analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

from napari_rodent_vision import analyses
from napari_rodent_vision.plugin.menu import STUDY, new_widget, special_widgets
from napari_rodent_vision.plugin.widgets.overview import ANALYSE, EXPORT, SET_UP, Overview
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.run import RunWidget

REVIEW = "Review"
_SHORT_TITLES = {"teach by points": "teach", "edit graph": "review"}
_STEPS = (SET_UP, ANALYSE, REVIEW, EXPORT, "Study")


@dataclass(frozen=True)
class Page:
    """A page's `name`, which is its widget's in the menu, the `title` on its tab, and what makes it for a viewer.

    One of the user's few steps has a tab, and any other page an entry under More.
    """

    name: str
    title: str
    make: Callable[[Any], Panel]

    @property
    def is_step(self) -> bool:
        """Whether it is one of the steps from a recording to a study."""
        return self.title in _STEPS


def pages_of(analysis_name: str) -> list[Page]:
    """Return an analysis' steps in order, then a page for each stage, and any special pages that it has in the menu."""
    prefix = analysis_name.title()
    overview = Overview.of(analysis_name)
    pages = [Page(f"{prefix}: analyse", title, overview) for title in (SET_UP, ANALYSE, EXPORT)]
    special = special_widgets(analysis_name)
    numbers = count(1)
    for stage in analyses.pipeline(analysis_name).stages:
        widget_class = RunWidget.of(analysis_name, stage_name=stage.name)
        unnumbered_name = special.pop(stage.title.lower(), None)
        if unnumbered_name:  # scripts open the other stages' widgets by their names, so those keep their numbers
            pages.append(Page(unnumbered_name, stage.title, widget_class))
        else:
            number = next(numbers)
            pages.append(Page(f"{prefix} {number}: {stage.title.lower()}", f"{number} {stage.title}", widget_class))
    for title, name in special.items():
        short_title = _SHORT_TITLES.get(title, title)
        pages.append(page_from_menu(name, short_title.capitalize()))
    can_be_evaluated = analyses.ANALYSES[analysis_name].evaluation is not None
    if can_be_evaluated and "evaluate" not in special:
        pages.append(Page(f"{prefix}: evaluate", "Evaluate", partial(_evaluate_widget, analysis_name)))
    pages.append(page_from_menu(STUDY, "Study"))
    return sorted(pages, key=lambda page: _STEPS.index(page.title) if page.is_step else len(_STEPS))


def page_from_menu(name: str, title: str = "") -> Page:
    """Return a widget of the menu as a page."""
    return Page(name, title, partial(new_widget, name=name))


def _evaluate_widget(analysis_name: str, viewer: Any) -> Panel:
    from napari_rodent_vision.plugin.widgets.evaluate import EvaluateWidget  # matplotlib takes a while to import

    return EvaluateWidget.of(analysis_name)(viewer)
