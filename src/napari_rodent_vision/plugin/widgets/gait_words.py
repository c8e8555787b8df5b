"""What the review of gait says of a doubt, of a selection and of an edit."""

from typing import Any

import pandas as pd

from napari_rodent_vision.gait.timeline import Timeline
from napari_rodent_vision.plugin.widgets.timeline_drawing import Selection

_MOST_NAMED = 4  # stances in the message on what a correction has changed


def doubt_in_words(doubt: Any) -> str:
    """Word a row of the list of doubts."""
    text = f"{doubt.what}, frames {doubt.first_frame} to {doubt.last_frame}"
    if pd.isna(doubt.confidence):
        return text
    return f"{text}   (confidence {doubt.confidence:.2f})"


def state_of_stride(timeline: Timeline, chosen: Selection, noun: str) -> list[str]:
    """Say why the stride of a selection is left out, if it is."""
    frame = chosen.middle_frame
    strides = timeline.strides
    strides = strides[(strides["first_frame"] <= frame) & (strides["last_frame"] >= frame)]
    reasons = strides.loc[strides["paw"] == chosen.paw, ["doubtful", "excluded"]].stack().dropna()
    return [f"The {noun} is {state} ({reason})." for (_, state), reason in reasons.items()]


def difference_in_words(before: Timeline, now: Timeline) -> list[str]:
    """Say which stances a correction has taken away, and which it has brought, if any."""
    both = before.stances.merge(now.stances, how="outer", indicator="side")
    if (both["side"] == "both").all():
        return []
    gone = _stances_in_words(both[both["side"] == "left_only"])
    return [f"Was: {gone}. Now: {_stances_in_words(both[both['side'] == 'right_only'])}."]


def _stances_in_words(stances: pd.DataFrame) -> str:
    texts = [f"{row.paw} {row.first_frame}-{row.last_frame}" for row in stances[:_MOST_NAMED].itertuples()]
    more = f" and {len(stances) - _MOST_NAMED} more" if len(stances) > _MOST_NAMED else ""
    return (", ".join(texts) or "nothing") + more
