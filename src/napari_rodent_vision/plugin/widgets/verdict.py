"""A result's verdict and key numbers as rich text, in which a reason is a link to its frames or places."""

import html
import re

from napari_rodent_vision.core.quality import COLOURS, Doubt, Quality
from napari_rodent_vision.plugin.wording import for_viewer

_LINK_COLOUR = "#2F8FD8"  # both can be read in the dark and in the light theme
_WARNING_COLOUR = "#C77700"


def paragraph(text: str) -> str:
    """Return rich text as a paragraph, or nothing if it is empty."""
    return f'<p style="margin:3px 0">{text}</p>' if text else ""


def as_warning(text: str) -> str:
    """Return rich text in the colour of a warning."""
    return f'<span style="color:{_WARNING_COLOUR}">{text}</span>'


def headline(quality: Quality) -> str:
    """Return the verdict, on its colour."""
    colour = COLOURS[quality.verdict]
    verdict, _, advice = quality.headline.partition(". ")
    return paragraph(f'<b style="background-color:{colour}; color:black">&nbsp;{verdict}&nbsp;</b> {advice}')


def reasons(quality: Quality) -> str:
    """Return a paragraph for each doubt."""
    return "".join(paragraph(_with_links(doubt)) for doubt in quality.doubts)


def key_facts(facts: dict[str, str]) -> str:
    """Return a line for each fact, with its value in bold."""
    lines = [f"{name}: <b>{html.escape(fact)}</b>" for name, fact in facts.items()]
    return paragraph("<br>".join(lines))


def details(summary: dict[str, str], notes: list[str]) -> str:
    """Return a line for each fact of a result's summary, and for each of its notes."""
    lines = [f"{name}: {fact}" for name, fact in summary.items()]
    lines += [f"Note: {note}" for note in notes]
    texts = [html.escape(for_viewer(line)) for line in lines]
    return paragraph("<br>".join(texts))


def colour_key(colours: dict[str, str]) -> str:
    """Return a dot of each colour with its name, which no line break parts from it."""
    entries = []
    for name, colour in colours.items():
        unbroken_name = name.replace(" ", "&nbsp;")
        entries.append(f'<span style="color:{colour}">●</span>&nbsp;{unbroken_name}&nbsp;')
    return paragraph(" ".join(entries))


def _link(text: str, target: str) -> str:
    return f'<a style="color:{_LINK_COLOUR}" href="{target}">{text}</a>'


def _with_links(doubt: Doubt) -> str:
    """Return a reason as text with links. A link's target is `frame N`, `place X Y` or `teach`.

    A reason reads "what was seen, as in frames 3 and 8. What to do." What was seen leads to the first example.
    """
    reason = html.escape(for_viewer(doubt.reason))
    observation, separator, examples_and_remedy = reason.rpartition(", as ")
    targets = {}  # by the pattern of the words that become the link
    for frame in doubt.frames:
        targets[rf"\b{frame}\b"] = f"frame {frame}"
    for x, y in doubt.places:
        targets[re.escape(str((x, y)))] = f"place {x} {y}"
    if observation and targets:
        first_target = next(iter(targets.values()))
        observation = _link(observation, first_target)
    targets[r"\(Teach\)"] = "teach"
    for pattern, target in targets.items():
        link = _link(r"\g<0>", target)
        examples_and_remedy = re.sub(f"(?<= ){pattern}", link, examples_and_remedy, count=1)
    return observation + separator + examples_and_remedy
