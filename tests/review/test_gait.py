"""Edits of stances and strides, on every kind of input."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, Tracks, analyses, footprints, limb, review
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.limb.simulate import Stride

WALK = Walk(count=240, lighting="backlit", rest=(0, 0), fps=100)
STRIDE = Stride(count=300)
KINDS = ["video", "tracks", "footfalls", "limb", "both limbs"]


def both_limbs(swapped=slice(0)):
    """Two limbs half a step apart, each seen by its own camera."""
    right = STRIDE.tracks().triples
    left = np.roll(right, 20, axis=0) * [1, -1, 1] + [0, 900, 0]
    pair = np.stack([right, left], axis=1)
    pair[swapped] = pair[swapped, ::-1]
    names = tuple(f"{side}_{name}" for side in ("right", "left") for name in STRIDE.tracks().names)
    return Tracks.from_triples(names, pair.reshape(len(right), -1, 3))


@pytest.fixture(scope="module")
def results(walked):
    tracked = footprints.analyze(WALK.tracks(0.2), fps=100)
    return {
        "video": walked,
        "tracks": tracked,
        "footfalls": footprints.analyze(tracked.contacts[["paw", "first_frame", "last_frame", "x", "y"]], fps=100),
        "limb": limb.analyze(STRIDE.tracks(), fps=100),
        "both limbs": limb.analyze(both_limbs(), fps=100),
    }


@pytest.fixture(params=KINDS)
def result(request, results):
    return results[request.param]


def spans(result):
    return set(review.stances(result).itertuples(index=False, name=None))


def middle_stance(result):
    stances = review.stances(result)
    paw, first, last = stances.iloc[len(stances) // 2]
    return paw, int(first), int(last)


def strides(result):
    return result.timeline().strides


def measured_again(result, **values):
    pipeline = analyses.pipeline(result.settings.pipeline)
    changed = replace(result, settings=result.settings.updated(**values))
    return pipeline.run(changed, pipeline.outdated(changed, set(values)))


def stance_time(result, paw, first):
    if hasattr(result, "steps"):
        return result.steps.query("touch_down_frame == @first")["stance_s"].item()
    return result.strides.query("paw == @paw and first_frame == @first")["stand"].item()


def test_a_touch_down_and_a_lift_off_move_and_nothing_else_does(result):
    paw, first, last = middle_stance(result)
    moved = review.move_stance(result, paw, last, first_frame=first - 3, last_frame=last - 1)
    assert spans(moved) ^ spans(result) == {(paw, first, last), (paw, first - 3, last - 1)}
    assert stance_time(moved, paw, first - 3) == pytest.approx((last - first + 3) / result.clock.rate)
    assert moved.corrections == {"stances": 1}
    assert result.edits is None


def test_a_deleted_stance_that_is_added_again_gives_its_strides_back(result):
    paw, first, last = middle_stance(result)
    fewer = review.delete_stance(result, paw, first)
    assert spans(fewer) == spans(result) - {(paw, first, last)}
    assert len(strides(fewer)) == len(strides(result)) - 1
    again = review.add_stance(fewer, paw, first, last)
    assert spans(again) == spans(result)
    assert len(strides(again)) == len(strides(result))


def test_a_split_is_undone_by_a_join(result):
    paw, first, last = middle_stance(result)
    two = review.split_stance(result, paw, first + 4)
    assert spans(two) - spans(result) == {(paw, first, first + 3), (paw, first + 4, last)}
    assert spans(review.join_stances(two, paw, first)) == spans(result)


def test_edits_survive_saving_and_a_change_of_scale(result, tmp_path):
    paw, first, _ = middle_stance(result)
    edited = review.exclude_strides(review.move_stance(result, paw, first, first_frame=first - 2), first, paw=paw)
    opened = analyses.load_result(replace(edited, folder=None).save(tmp_path))
    scaled = measured_again(opened, cm_per_px=0.07)
    assert spans(scaled) == spans(edited)
    assert strides(scaled)["excluded"].dropna().tolist() == ["by hand"]
    assert scaled.corrections == {"stances": 1, "strides": 1}
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Corrections by hand</th><td>2<" in report
    assert "0 strides were accepted and 1 were excluded" in report


def test_an_excluded_span_leaves_the_means_until_it_is_accepted(result):
    _, first, last = middle_stance(result)
    fewer = review.exclude_strides(result, first, last, reason="rearing")
    table = strides(fewer)
    is_meanwhile = (table["first_frame"] <= last) & (table["last_frame"] >= first)
    assert table["excluded"].eq("by hand: rearing").tolist() == is_meanwhile.tolist()
    assert f"{is_meanwhile.sum()} excluded" in str(fewer.summary())
    pd.testing.assert_frame_equal(review.accept_strides(fewer, first, last).measurements(), result.measurements())


@pytest.mark.parametrize("analysis", [footprints, limb])
def test_an_accepted_stride_counts_and_lifts_the_verdict(analysis):
    tracks = (WALK if analysis is footprints else STRIDE).tracks(0.2)
    position = tracks.position.copy()
    foot = tracks.names.index("RH") if analysis is footprints else -1
    for start in range(40, 220, 45):
        position[start : start + 14, foot] = np.nan
    result = analysis.analyze(replace(tracks, position=position), fps=100, repair=False)
    assert any("doubtful" in reason for reason in result.quality.reasons)
    while (stride := result.timeline().next_doubtful()) is not None:
        result = review.accept_strides(result, stride["last_frame"], paw=stride["paw"])
    assert not any("doubtful" in reason for reason in result.quality.reasons)
    assert strides(result)["accepted"].sum() == result.corrections["strides"] > 1


@pytest.mark.parametrize("kind", ["video", "tracks", "footfalls"])
def test_a_renamed_stance_takes_its_place_along_and_swaps_with_its_rival(results, kind):
    result = results[kind]
    contact = result.contacts.query("paw == 'LH'").iloc[3]
    renamed = review.rename_stance(result, "LH", contact["first_frame"], "RF")
    assert len(renamed.contacts) == len(result.contacts)
    same_frames = renamed.contacts.merge(result.contacts, on=["first_frame", "last_frame", "x", "y"])
    assert len(same_frames) == len(result.contacts)
    assert sorted(same_frames.query("paw_x != paw_y")["paw_x"]) == ["LH", "RF"]
    with pytest.raises(InputError, match="at a time"):
        review.rename_stance(result, "LH", contact["first_frame"], "RH")


def test_a_renamed_print_keeps_its_name_when_all_are_named_again(walked):
    contact = walked.contacts.query("paw == 'LH'").iloc[3]
    renamed = review.rename_stance(walked, "LH", contact["first_frame"], "RF")
    frame = contact["max_contact_frame"]
    assert np.array_equal(renamed.paw_masks[frame] == 3, walked.paw_masks[frame] == 6)
    pipeline = analyses.pipeline("footprints")
    assert spans(pipeline.run(renamed, pipeline.stages_for(renamed)[-2:])) == spans(renamed)


def test_a_renamed_contact_is_not_fused_with_the_one_that_lands_on_its_spot(walked):
    paw, first, last = walked.contacts.query("paw == 'LF'").iloc[2][["paw", "first_frame", "last_frame"]]
    masks = walked.paw_masks.copy()
    for frame in range(first - 12, last + 12):  # the hind paw takes over half way through
        labels = masks.read(frame)
        masks.put(frame, np.where(labels == 6, 0, np.where((labels == 4) & (first + 5 <= frame <= last), 6, labels)))
    pipeline = analyses.pipeline("footprints")
    two = pipeline.run(replace(walked, paw_masks=masks, marks=None), pipeline.stages[-1:])
    renamed = review.rename_stance(two, "LH", first + 5, "LF")
    assert {(paw, first, first + 4), (paw, first + 5, last)} <= spans(renamed)


def test_paws_that_a_tracker_has_swapped_are_swapped_back(results):
    tracks = WALK.tracks(0.2)
    pair = [tracks.names.index("RH"), tracks.names.index("LH")]
    position = tracks.position.copy()
    position[80:160, pair] = position[80:160, pair[::-1]]
    wrong = footprints.analyze(replace(tracks, position=position), fps=100, repair=False)
    assert spans(wrong) != spans(results["tracks"])
    assert spans(review.swap_paws(wrong, "RH", "LH", 80, 159)) == spans(results["tracks"])


def test_two_limbs_are_swapped_back_with_their_angles():
    right = limb.analyze(both_limbs(), fps=100, repair=False)
    wrong = limb.analyze(both_limbs(swapped=slice(100, 170)), fps=100, repair=False)
    mended = review.swap_paws(wrong, "left", "right", 100, 169)
    assert spans(mended) == spans(right) != spans(wrong)
    assert np.allclose(mended.joints["knee_deg"], right.joints["knee_deg"], atol=1)
    assert spans(measured_again(mended, min_confidence=0.4)) == spans(mended)


@pytest.mark.parametrize("kind", ["video", "footfalls"])
def test_a_stance_that_was_never_seen_has_times_but_no_place(results, kind):
    result = results[kind]
    paw, first, last = middle_stance(result)
    shorter = review.move_stance(result, paw, first, last_frame=last - 2)
    added = review.add_stance(shorter, paw, last + 1, last + 2)
    stride = added.strides.query("paw == @paw and first_frame == @last + 1").iloc[0]
    assert stride["stand"] == pytest.approx(2 / result.clock.rate)
    assert np.isnan(stride["stride_length"])
    lengths = [own.gait.query("parameter == 'stride_length'")["value"].mean() for own in (result, added)]
    assert lengths[1] == pytest.approx(lengths[0], rel=0.01)


def test_many_edits_in_any_order_give_the_stances_that_were_asked_for(result):
    random = np.random.default_rng(0)
    expected = spans(result)
    for _ in range(12):
        paw, first, last = sorted(expected)[random.integers(len(expected))]
        if last - first < 4 or first == 0:
            continue
        expected.remove((paw, first, last))
        action = random.integers(3)
        if action == 0:
            result = review.delete_stance(result, paw, last)
        elif action == 1:
            result = review.move_stance(result, paw, first, first_frame=first + 1, last_frame=last - 2)
            expected.add((paw, first + 1, last - 2))
        else:
            result = review.split_stance(result, paw, first + 2)
            expected |= {(paw, first, first + 1), (paw, first + 2, last)}
        assert spans(result) == expected
    assert spans(measured_again(result, fps=result.clock.rate)) == expected


def test_an_impossible_edit_says_what_is_in_the_way(results, cultured):
    result = results["limb"]
    paw, first, last = middle_stance(result)
    wrong_edits = {
        "its stance in frames": lambda: review.move_stance(result, paw, first, last_frame=last + 30),
        "in the air": lambda: review.delete_stance(result, paw, first - 2),
        "a paw among foot": lambda: review.delete_stance(result, "RH", first),
        "whole frames in order": lambda: review.add_stance(result, paw, 5.5, 9),
        "where the second stance starts": lambda: review.split_stance(result, paw, first),
        "a stride in frames": lambda: review.exclude_strides(result, result.frame_count - 1),
        "footprints or limb": lambda: review.stances(cultured),
    }
    for message, edit in wrong_edits.items():
        with pytest.raises(InputError, match=message):
            edit()


def test_contacts_that_release_0_2_has_corrected_stay_so_under_a_new_edit():
    stored = footprints.load(Path(__file__).parents[1] / "fixtures/format_1/corrected_contacts")
    cut = stored.cuts.iloc[0]
    deletion = stored.renames.iloc[0]
    edited = review.exclude_strides(stored, 20)
    assert (edited.contacts.query("paw == @cut.paw")["first_frame"] == cut["frame"]).any()
    assert not edited.timeline().stances_within(deletion["paw"], deletion["first_frame"], deletion["last_frame"])
    assert edited.corrections == {"contacts": 2, "strides": 1}


def test_an_edit_leaves_the_steps_alone_in_which_the_foot_was_lost():
    tracks = STRIDE.tracks()
    position = tracks.position.copy()
    position[38:56, -1] = position[110:175, -1] = np.nan
    result = limb.analyze(replace(tracks, position=position), fps=100, repair=False)
    confirmed = review.rename_stance(result, "foot", 5, "foot")
    pd.testing.assert_frame_equal(confirmed.steps, result.steps)
    assert spans(confirmed) == spans(result)


def test_a_limbs_stance_may_reach_both_ends_of_the_recording():
    result = limb.analyze(Stride(count=55).tracks(), fps=100)
    assert spans(review.join_stances(result, "foot", 0)) == {("foot", 0, 54)}


def test_a_stance_is_not_added_while_the_other_side_is_in_view():
    there = STRIDE.tracks().triples
    unseen = np.full_like(there, np.nan)
    passes = np.vstack([np.hstack([there, unseen]), np.hstack([unseen, there * [-1, 1, 1]])])
    result = limb.analyze(Tracks.from_triples(both_limbs().names, passes), fps=100)
    assert set(review.stances(result)["paw"]) == {"left", "right"}
    with pytest.raises(InputError, match="the left limb is measured"):
        review.add_stance(result, "left", 40, 50)


@pytest.mark.parametrize("kind", ["video", "tracks", "footfalls"])
def test_a_swap_through_an_edited_stance_goes_frame_by_frame(results, kind):
    def down(result):
        frames = np.zeros((result.frame_count, 2), bool)
        for paw, first, last in review.stances(result).query("paw in ['LF', 'LH']").itertuples(index=False):
            frames[first : last + 1, ["LF", "LH"].index(paw)] = True
        return frames

    first, last = results[kind].contacts.query("paw == 'LH'").iloc[3][["first_frame", "last_frame"]]
    moved = review.move_stance(results[kind], "LH", first, last_frame=last + 2)
    expected = down(moved)
    expected[first + 3 : last + 9] = expected[first + 3 : last + 9, ::-1]
    swapped = review.swap_paws(moved, "LF", "LH", first + 3, last + 8)
    assert np.array_equal(down(swapped), expected)
    assert swapped.corrections == {"stances": 2}
