"""A result's verdict and key numbers as rich text, in which a reason is a link to its frames or places."""

import html
import re

from napari_rodent_vision.core.quality import COLOURS, Doubt, Quality
from napari_rodent_vision.plugin.wording import for_viewer

LINK = "#56B4E9"


def _link(text: str, target: str) -> str:
    return f'<a style="color:{LINK}" href="{target}">{text}</a>'


def _linked(doubt: Doubt) -> str:
    """Return a reason as text with links. A link's target is `frame N`, `place X Y` or `teach`."""
    seen, lead, rest = html.escape(for_viewer(doubt.reason)).rpartition(", as ")
    targets = {rf"\b{frame}\b": f"frame {frame}" for frame in doubt.frames}
    targets |= {re.escape(str((x, y))): f"place {x} {y}" for x, y in doubt.places}
    if seen and targets:
        seen = _link(seen, next(iter(targets.values())))
    targets[r"\(Teach by points\)"] = "teach"
    for pattern, target in targets.items():
        rest = re.sub(f"(?<= ){pattern}", _link(r"\g<0>", target), rest, count=1)
    return seen + lead + rest


def paragraph(text: str) -> str:
    return f'<p style="margin:3px 0">{text}</p>' if text else ""


def headline(quality: Quality) -> str:
    return paragraph(f'<b style="color:{COLOURS[quality.verdict]}">{quality.headline}</b>')


def reasons(quality: Quality) -> str:
    return "".join(paragraph(_linked(doubt)) for doubt in quality.doubts)


def key_facts(facts: dict[str, str]) -> str:
    return paragraph("<br>".join(f"{name}: <b>{html.escape(fact)}</b>" for name, fact in facts.items()))
