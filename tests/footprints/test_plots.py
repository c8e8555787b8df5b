import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from napari_rodent_vision.gait.paws import PAWS


@pytest.mark.parametrize("inches", [(6.1, 2.1), (6.4, 2.2), (7.7, 2.65), (9, 4)])
def test_the_pressure_images_show_their_paws_names_whole(walked, inches):
    figure = Figure(figsize=inches, layout="constrained")
    walked.plots()["Mean pressure images"](figure)
    canvas, names = FigureCanvasAgg(figure), figure.axes[0].texts
    assert [name.get_text() for name in names] == list(PAWS)
    for _ in range(3):  # the layout shifts with each drawing
        canvas.draw()
        assert all(figure.bbox.contains(*corner) for name in names for corner in name.get_window_extent().corners())
