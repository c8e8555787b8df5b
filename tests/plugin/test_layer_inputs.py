"""Another plugin's layers as cells, as nuclei and as keypoints."""

import numpy as np
import pytest
from napari.utils.notifications import notification_manager
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

from napari_rodent_vision import limb, review
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow


def choose_last(page, name):
    page.refresh()
    QTest.keyClick(page.layer_inputs.lists[name], Qt.Key.Key_End)


def keypoints_of(tracks):
    frames, parts = np.indices(tracks.confidence.shape).reshape(2, -1)
    data = np.column_stack([frames, tracks.position[frames, parts, ::-1]])
    return data, {"keypoint": np.array(tracks.names)[parts], "confidence": tracks.confidence[frames, parts]}, parts


def test_cells_and_nuclei_come_from_layers_and_follow_them(viewer, drop, click):
    bench = drop(sample_path("network"))
    page = bench.page
    picture = viewer.layers[0]
    assert page.layer_inputs.isHidden()
    labels = np.zeros(picture.data.shape, int)
    labels[40:55, 60:75] = 7
    outlines = viewer.add_labels(labels, scale=picture.scale)
    viewer.add_image(labels * 30.0, name="dapi", scale=picture.scale, units=picture.units)
    viewer.add_image(np.eye(50), name="of another size")
    bench.refresh()
    bench.inputs.setCurrentIndex(0)
    choose_last(page, "cells")
    choose_last(page, "nuclei")
    result = click(page, "Analyse")
    assert result.cells[["x", "y", "intensity_nuclei"]].to_numpy().tolist() == [[67, 47, 210]]
    assert result.unit == "µm"

    outlines.data[200:215, 200:215] = 3
    assert len(click(bench.open_page("Network 3: cell bodies"), "Run").cells) == 2
    viewer.layers.remove(outlines)
    assert len(click(bench.open_page("Network: analyse"), "Analyse").cells) > 30


def test_a_points_layer_gives_the_joints_of_a_video(viewer, drop, click, tmp_path):
    page = drop(sample_path("limb")).page
    video = viewer.layers[0]
    tracks = Stride(count=len(video.data)).tracks()
    data, features, _ = keypoints_of(tracks)
    viewer.add_points(data, features=features)
    assert page.recording.input is video
    choose_last(page, "keypoints")
    result = click(page, "Analyse")
    expected = limb.analyze(tracks, fps=result.clock.rate)
    assert result.clock.unit == "s"
    assert np.allclose(result.steps["duty_factor"], expected.steps["duty_factor"])
    assert video.visible
    assert limb.load(result.save(tmp_path)).clock.rate == pytest.approx(result.clock.rate)


def test_a_tracks_layer_is_a_recording_by_itself(viewer, widget, click):
    tracks = Stride(count=200).tracks()
    data, features, parts = keypoints_of(tracks)
    viewer.add_tracks(np.column_stack([parts, data]), features=features)
    bench = widget("Rodent Vision")
    assert bench.pipelines.currentText() == "limb"
    assert click(bench.page, "Analyse").steps.equals(limb.analyze(tracks).steps)


def test_points_of_two_animals_without_names_are_refused(viewer, widget, click):
    data, features, _ = keypoints_of(Stride(count=50).tracks())
    viewer.add_points(np.vstack([data, data]), features={name: np.tile(own, 2) for name, own in features.items()})
    page = widget("Limb: analyse")
    assert click(page, "Analyse") is None
    assert "twice in frame 0" in page.message.text()


def test_a_micrograph_and_a_video_are_open_together_without_a_warning(viewer, drop, click, qtbot):
    def draw():
        qtbot.wait(100)
        viewer.screenshot(flash=False)
        assert viewer.layers.extent.units is not None

    told_before = len(notification_manager.records)
    bench = drop(sample_path("network"))
    first = click(bench.page, "Analyse")
    drop(sample_path("limb"))
    draw()
    bench.refresh()
    bench.inputs.setCurrentIndex(0)
    draw()
    assert click(bench.page, "Analyse").um_per_px == first.um_per_px
    assert str(viewer.layers[0].units[-1]) == "micrometer"
    assert [record.message for record in notification_manager.records[told_before:]] == []


def test_a_trackers_file_is_laid_over_its_video_and_taken_off_again(viewer, drop, click):
    drop(sample_path("limb"))
    bench = drop(sample_path("tracks"))
    bench.inputs.setCurrentIndex(0)
    choose_last(page := bench.page, "keypoints")
    assert click(page, "Analyse").source.path == sample_path("tracks")
    assert [layer.visible for layer in viewer.layers[:2]] == [True, True]
    QTest.keyClick(page.layer_inputs.lists["keypoints"], Qt.Key.Key_Home)
    page.session.commit(viewer, review.exclude_strides(page.session.result, 100))
    page.confirm = lambda question: False
    assert click(page, "Analyse").corrections == {"strides": 1}
    page.confirm = lambda question: True
    result = click(page, "Analyse")
    assert (result.kind, result.source.path) == ("video", sample_path("limb"))
