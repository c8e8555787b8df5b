from dataclasses import replace

import numpy as np
import pytest

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.footprints import review
from napari_rodent_vision.footprints.pipeline import PIPELINE

SPAN = ["paw", "first_frame", "last_frame"]


def measured(result):
    return PIPELINE.run(result, PIPELINE.stages[-1:])


def spans(result):
    return set(result.contacts[SPAN].itertuples(index=False, name=None))


def number(result, paw, first):
    return int(result.contacts.query("paw == @paw and first_frame == @first").index[0])


def test_split_merge_and_reopen(walked, tmp_path):
    paw, first, last = walked.contacts.loc[10, SPAN]
    cut = measured(review.split(walked, 10, first + 4))
    assert spans(cut) - spans(walked) == {(paw, first, first + 3), (paw, first + 4, last)}
    assert not cut.gait.equals(walked.gait)
    opened = measured(footprints.load(cut.save(tmp_path)))
    assert (spans(opened), opened.corrections) == (spans(cut), {"contacts": 1})
    assert "Corrections by hand</th><td>1<" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert spans(measured(review.merged(opened, number(opened, paw, first)))) == spans(walked)
    with pytest.raises(InputError, match="Move the slider"):
        review.split(walked, 10, first)


def test_delete_and_rename(walked):
    paw, first, last = walked.contacts.loc[10, SPAN]
    other = {"RF": "LH", "LH": "RF", "LF": "RH", "RH": "LF"}[paw]  # its diagonal partner is down at the same time
    assert spans(measured(review.deleted(walked, 10))) == spans(walked) - {(paw, first, last)}
    swapped = measured(review.renamed(walked, 10, other))
    assert (other, first, last) in spans(swapped)
    assert len(swapped.contacts) == len(walked.contacts)
    assert swapped.contacts["confidence"][number(swapped, other, first)] == 1
    with pytest.raises(InputError, match="at a time"):
        review.renamed(walked, 10, {"R": "L", "L": "R"}[paw[0]] + paw[1])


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


def test_a_renamed_contact_is_not_fused_with_the_one_that_lands_on_its_spot(walked):
    paw, first, last = walked.contacts.query("paw == 'LF'").iloc[2][SPAN]
    masks = walked.paw_masks.copy()
    for frame in range(first - 12, last + 12):  # the hind paw takes over half way through
        labels = masks.read(frame)
        masks.put(frame, np.where(labels == 6, 0, np.where((labels == 4) & (first + 5 <= frame <= last), 6, labels)))
    two = measured(replace(walked, paw_masks=masks, marks=None))
    renamed = measured(review.renamed(two, number(two, "LH", first + 5), "LF"))
    assert {(paw, first, first + 4), (paw, first + 5, last)} <= spans(renamed)
