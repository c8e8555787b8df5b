"""A result's verdict as rich text, in which the frames and places that a reason names are links."""

import html
import re

from napari_rodent_vision.core.quality import COLOURS, Doubt, Quality

_LINK = "#56B4E9"


def _linked(doubt: Doubt) -> str:
    """A link's target is `frame N`, `place X Y` or `teach`."""
    seen, lead, rest = html.escape(doubt.reason).rpartition(", as ")
    targets = {rf"\b{frame}\b": f"frame {frame}" for frame in doubt.frames}
    targets |= {re.escape(str((x, y))): f"place {x} {y}" for x, y in doubt.places}
    targets[r"\(Teach by points\)"] = "teach"
    for pattern, target in targets.items():
        rest = re.sub(f"(?<= ){pattern}", rf'<a style="color:{_LINK}" href="{target}">\g<0></a>', rest, count=1)
    return seen + lead + rest


def verdict_text(quality: Quality, with_reasons: bool) -> str:
    lines = [f'<b style="color:{COLOURS[quality.verdict]}">{quality.headline}</b>']
    lines += map(_linked, quality.doubts if with_reasons else ())
    return "".join(f'<p style="margin:4px 0">{line}</p>' for line in lines)
