"""The record of what the repair has changed (`repairs.csv`)."""

import pandas as pd


def repair_facts(repairs: pd.DataFrame | None) -> dict[str, str]:
    """Word for a summary how many points were repaired, by the kind of fault."""
    if repairs is None:
        return {}
    counts = repairs["fault"].value_counts()
    by_fault = ", ".join(f"{count} {fault}" for fault, count in counts.items())
    return {"Repaired points": f"{len(repairs)} ({by_fault})" if len(repairs) else "none"}
