from dataclasses import replace

import numpy as np

from napari_rodent_vision.footprints import review
from napari_rodent_vision.footprints.pipeline import PIPELINE

SPAN = ["paw", "first_frame", "last_frame"]


def measured(result):
    return PIPELINE.run(result, PIPELINE.stages[-1:])


def spans(result):
    return set(result.contacts[SPAN].itertuples(index=False, name=None))


def test_a_flipped_stretch_is_listed_and_can_be_flipped_back(walked):
    wrong = measured(review.flipped(walked, 40, 80))
    turn = (wrong.body["heading_deg"] - walked.body["heading_deg"]) % 360
    assert np.flatnonzero(np.isclose(turn, 180)).tolist() == list(range(40, 81))
    assert not np.array_equal(wrong.paw_masks[60], walked.paw_masks[60])
    doubts = review.doubts(wrong)
    assert doubts["confidence"].is_monotonic_increasing
    assert doubts["first_frame"][doubts["what"] == "heading jumps"].tolist() == [40, 81]
    assert spans(measured(review.flipped(wrong, 40, 80))) == spans(walked)


def test_a_flip_names_paws_by_the_chosen_method(walked):
    settings = walked.settings.updated(naming_method="quadrants")
    named = PIPELINE.run(replace(walked, settings=settings), PIPELINE.stages_for(walked)[-2:])
    flipped = review.flipped(named, 60, 60)
    assert np.array_equal(flipped.paw_masks[60], np.where(named.paw_masks[60], 9 - named.paw_masks[60], 0))
