"""The small simulated files that come with the package. `python -m napari_rodent_vision.samples DIR` makes them."""

import sys
from pathlib import Path

SAMPLES = {
    "footprints": "simulated_open_field.avi",
    "walkway": "simulated_walkway.avi",
    "limb": "simulated_limb.avi",
    "tracks": "simulated_limb_tracks.csv",
    "network": "simulated_culture.tif",
}


def sample_path(name: str) -> Path:
    """Return a sample from an installed wheel, or else from the checkout."""
    package = Path(__file__).parent
    installed = package / "sample_data" / SAMPLES[name]
    return installed if installed.exists() else package.parents[1] / "sample_data" / SAMPLES[name]


def make_samples(folder: Path) -> None:
    """Simulate every sample, and write it into a folder."""
    from napari_rodent_vision.footprints.simulate import Walk
    from napari_rodent_vision.io.deeplabcut import save_deeplabcut
    from napari_rodent_vision.io.tiff import save_tiff
    from napari_rodent_vision.io.video import save_video
    from napari_rodent_vision.limb.simulate import Stride
    from napari_rodent_vision.network.simulate import simulate_culture

    folder.mkdir(parents=True, exist_ok=True)
    videos: dict[str, Walk | Stride] = {
        "footprints": Walk(count=200, rest=(80, 40), load=0.7, nuisances=True),
        "walkway": Walk(count=120, lighting="backlit", rest=(0, 0)),
        "limb": Stride(count=200),
    }
    for name, video in videos.items():
        save_video(folder / SAMPLES[name], video.stream(), video.fps, "Simulated by napari-rodent-vision")
    tracks = Stride(count=400).tracks(noise=0.4)
    save_deeplabcut(folder / SAMPLES["tracks"], tracks)
    culture = simulate_culture(640)
    save_tiff(folder / SAMPLES["network"], culture.image, um_per_px=0.9)


if __name__ == "__main__":
    make_samples(Path(sys.argv[1]))
