import numpy as np
from numpy.testing import assert_array_equal

from napari_rodent_vision.gait.strides import Contacts, measure_strides

NAN = np.nan


def contacts(touch_down, lift_off, place):
    return Contacts(np.array(touch_down, float), np.array(lift_off, float), np.array(place, complex))


def test_only_what_depends_on_an_unseen_event_is_unknown():
    cut_short = contacts([NAN, 20, 40], [12, 30, NAN], [0, 8, 11 + 4j])
    strides = measure_strides(cut_short)
    assert_array_equal(cut_short.is_whole, [False, True, False])
    assert_array_equal(strides.cycle_time, [NAN, 20])
    assert_array_equal(strides.duty_cycle, [NAN, 50])
    assert_array_equal(strides.swing_time, [8, 10])
    assert_array_equal(strides.length, [8, 5])


def test_a_swing_that_takes_no_time_has_no_speed():
    strides = measure_strides(contacts([0, 10], [10, 15], [0, 8]))
    assert_array_equal([strides.swing_time, strides.duty_cycle, strides.swing_speed], [[0], [100], [NAN]])


def test_it_takes_two_contacts_to_make_a_stride():
    assert len(measure_strides(contacts([], [], [])).length) == 0
    assert len(measure_strides(contacts([0], [10], [0])).length) == 0
