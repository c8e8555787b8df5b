from napari_rodent_vision import network


def test_the_watershed_finds_the_neurites(culture):
    result = network.analyze(culture.image, preset="paper")
    assert result.mask[culture.mask & ~culture.occlusion].mean() > 0.8
    assert result.mask.mean() < 3 * culture.mask.mean()
