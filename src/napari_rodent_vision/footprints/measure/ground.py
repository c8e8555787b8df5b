"""Places on a belt or a wheel, as if the animal had walked over ground that stands still."""

import pandas as pd


def over_ground(table: pd.DataFrame, frames: pd.Series, body: pd.DataFrame | None) -> pd.DataFrame:
    """Return a table whose places, seen in `frames`, are moved back by how far the ground had travelled by then."""
    if body is None or "ground_x" not in body:
        return table
    moved = {
        column: table[column] - body[f"ground_{column[-1]}"].to_numpy()[frames.to_numpy()]
        for column in ("x", "y", "mid_x", "mid_y")
        if column in table
    }
    return table.assign(**moved)
