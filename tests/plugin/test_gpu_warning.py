import pytest
from napari.utils.notifications import notification_manager

from napari_rodent_vision.learning import devices
from napari_rodent_vision.plugin.widgets.panel import Panel

pytestmark = pytest.mark.slow


def test_napari_says_that_the_cpu_stands_in_for_a_failed_gpu(viewer, qtbot, monkeypatch):
    def work(progress):
        yield
        return devices.best_device()

    shown = []
    chosen = []
    monkeypatch.setattr(devices, "_is_listed", lambda gpu: gpu == "cuda")
    monkeypatch.setattr(devices, "_fault_of", lambda gpu: "the driver is too old")
    monkeypatch.setattr(notification_manager, "dispatch", shown.append)
    panel = Panel(viewer)
    qtbot.addWidget(panel)
    panel.start(work, chosen.append)
    qtbot.waitUntil(lambda: panel.worker is None)
    assert chosen[0].type == "cpu"
    assert ["the driver is too old" in notification.message for notification in shown] == [True]
