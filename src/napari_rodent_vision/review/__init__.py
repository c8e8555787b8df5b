"""Corrections to any result, and the spot check that measures how right one is."""

from typing import TYPE_CHECKING

from napari_rodent_vision.exports import lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision.review.arbors import (
        add_cell,
        cut_neurite,
        delete_branch,
        delete_cell,
        hand_over,
        join_cells,
        set_kind,
        split_cell,
        trace_neurite,
    )
    from napari_rodent_vision.review.gait import (
        accept_strides,
        add_stance,
        delete_stance,
        exclude_strides,
        join_stances,
        move_stance,
        rename_stance,
        split_stance,
        stances,
        swap_paws,
    )

__all__ = [
    "accept_strides",
    "add_cell",
    "add_stance",
    "cut_neurite",
    "delete_branch",
    "delete_cell",
    "delete_stance",
    "exclude_strides",
    "hand_over",
    "join_cells",
    "join_stances",
    "move_stance",
    "rename_stance",
    "set_kind",
    "split_cell",
    "split_stance",
    "stances",
    "swap_paws",
    "trace_neurite",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    stances=".gait",
    move_stance=".gait",
    add_stance=".gait",
    delete_stance=".gait",
    split_stance=".gait",
    join_stances=".gait",
    rename_stance=".gait",
    swap_paws=".gait",
    exclude_strides=".gait",
    accept_strides=".gait",
    trace_neurite=".arbors",
    cut_neurite=".arbors",
    delete_branch=".arbors",
    hand_over=".arbors",
    add_cell=".arbors",
    delete_cell=".arbors",
    split_cell=".arbors",
    join_cells=".arbors",
    set_kind=".arbors",
)
