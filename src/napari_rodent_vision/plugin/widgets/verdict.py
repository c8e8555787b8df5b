"""A result's verdict as rich text, with a link from each reason to where it can be seen."""

import html

from napari_rodent_vision.core.quality import COLOURS, Quality

_LINK = "#56B4E9"


def verdict_text(quality: Quality, with_reasons: bool) -> str:
    """A link's target is `frame N` or `place X Y`."""
    lines = [f'<b style="color:{COLOURS[quality.verdict]}">{quality.headline}</b>']
    for doubt in quality.doubts if with_reasons else ():
        targets = {f"frame&nbsp;{frame}": f"frame {frame}" for frame in doubt.frames}
        targets |= {f"({x},&nbsp;{y})": f"place {x} {y}" for x, y in doubt.places}
        links = ", ".join(f'<a style="color:{_LINK}" href="{target}">{text}</a>' for text, target in targets.items())
        lines.append(html.escape(doubt.reason) + f" Show {links}" * bool(links))
    return "".join(f'<p style="margin:3px 0">{line}</p>' for line in lines)
