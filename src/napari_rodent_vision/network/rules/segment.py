"""The mask of the neurites, from the ridges that they form."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.imaging.resizing import resized_mask
from napari_rodent_vision.imaging.tiles import tiled
from napari_rodent_vision.network.find.components import Components
from napari_rodent_vision.network.find.preprocess import OBSTRUCTION_RIM, local_level
from napari_rodent_vision.network.find.ridges import aligned_ridges, central_crop, curvatures, find_ridges, sigma_for
from napari_rodent_vision.network.find.segment import Neurites
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.network.rules.optics import as_bright_lines
from napari_rodent_vision.progress import Progress

_WIDER = 1.55  # times the usual width, at which thick neurites are sought too
_KERNEL_SIGMAS = 8  # that the wider of those filters reaches, and by which its tiles overlap

# The floor, which a ridge must exceed all along.
_STRONGEST = 99  # percentile of the ridges that the floor is a share of
_BLANK = 1e-5  # ridge strength that rounding alone gives in an empty picture
_FAINTEST = 0.003  # share of transmitted light at the floor; a neurite takes 3 %, and compression ripples less
_CALM = 10  # percentile of the picture that is bare dish
_CALM_SPAN = 3  # line widths over which its unrest is averaged
_EDGE_CLEARANCE = 2  # line widths from what is not usable, within which no statistic is taken
_SURE = 2.5  # times the floor: a ridge must get this strong somewhere

# A mesh has ridges everywhere, all alike.
_COMMON = 75  # percentile of the ridges
_LEAST_COMMON = 0.095  # share of the strongest that the common ridges of a mesh exceed
_RARE = 99.9  # percentile of the ridges
_LEAST_STRONGEST = 0.4  # share of the rare ridges that the strongest of a mesh exceed
_ALIGNED = 0.45  # share of the ridges that is in long lines: a mesh has 0.5 or more, and compressed noise up to 0.4

# What is no neurite.
_SPECK = 2  # square line widths
_SHORTEST = 8  # line widths that a piece spans if it is a neurite, unless it touches a cell or runs out of sight
_GLIA_SPAN = 30  # line widths of the dish round a glial cell
_GLIA_RADIUS = 1.1  # line widths, of the thinnest such cell
_ON_GLIA = 0.33  # share of a ridge's height that comes from something broad beneath it

_THIN_LINE = 0.3  # share of a pixel that a line covers once it is shrunk, so that it stays in one piece


@dataclass(frozen=True)
class _Recipe:
    """Ridges are sought at a share of the usual `width`, above a share `of_strongest` and a multiple `of_noise`."""

    width: float
    of_strongest: float
    of_noise: float


_DARK = _Recipe(width=0.9, of_strongest=0.16, of_noise=2.5)
_SPARSE_STAIN = _Recipe(width=1.25, of_strongest=0.18, of_noise=2.5)  # keeps out glia and lines out of focus
_MESH = _Recipe(width=0.75, of_strongest=0.2, of_noise=0.7)  # lines lie close, and what passes for noise is more


@dataclass(frozen=True)
class _BrightLines:
    """A plane in which neurites are bright, the mask of where they can be seen, and their usual width."""

    plane: np.ndarray
    usable: np.ndarray
    line_width: float

    def ridge_strength(self, recipe: _Recipe, tile_size: int, progress: Progress) -> np.ndarray:
        """Return the greater of the ridge strengths at two scales, and 0 where no neurite can be seen."""
        sigma = sigma_for(recipe.width * self.line_width)
        overlap = int(_KERNEL_SIGMAS * sigma) + 3

        def at_both_scales(tile: np.ndarray) -> np.ndarray:
            thin = find_ridges(tile, sigma).strength
            thick = find_ridges(tile, _WIDER * sigma).strength
            return np.maximum(thin, thick)

        return tiled(at_both_scales, self.plane, overlap, tile_size, progress) * self.usable

    def is_mesh(self, strength: np.ndarray) -> bool:
        """Tell a stain that has like ridges everywhere. So has noise, but its ridges are in no long lines."""
        common, strongest, rare = np.percentile(subsample(strength), [_COMMON, _STRONGEST, _RARE])
        is_even = common > _LEAST_COMMON * strongest and strongest > _LEAST_STRONGEST * rare
        return is_even and self._share_in_long_lines() > _ALIGNED

    def _share_in_long_lines(self) -> float:
        all_ridges, long_lines = aligned_ridges(central_crop(self.plane), sigma_for(_DARK.width * self.line_width))
        is_clear = self._clear_middle()
        mean_of_all = subsample(all_ridges, is_clear).mean()
        mean_of_long = subsample(long_lines, is_clear).mean()
        return float(mean_of_long / max(mean_of_all, 1e-12))

    def noise(self) -> float:
        """Return the curvature that the bare dish has, at a neurite's scale."""
        _, along = curvatures(central_crop(self.plane), sigma_for(_DARK.width * self.line_width))
        unrest = morph.blurred(np.abs(along), _CALM_SPAN * self.line_width)
        return float(np.percentile(subsample(unrest, self._clear_middle()), _CALM))

    def _clear_middle(self) -> np.ndarray:
        return morph.eroded(central_crop(self.usable), _EDGE_CLEARANCE * self.line_width)

    def on_broad_bodies(self, mask: np.ndarray) -> np.ndarray:
        """Return the ridges of a mask that are only the rim or the grain of something broad, such as a glial cell."""
        smooth = morph.blurred(self.plane, 1)
        dish = local_level(smooth, _GLIA_SPAN * self.line_width)
        broad_height = morph.opened(smooth, _GLIA_RADIUS * self.line_width) - dish
        ridge_height = morph.dilated(smooth, self.line_width / 2) - dish
        return _without_specks(mask & (broad_height > _ON_GLIA * ridge_height), self.line_width)


def by_ridges(specimen: Specimen, usable: np.ndarray, progress: Progress) -> Neurites:
    """Segment the neurites as ridges, at the standard magnification."""
    standard = specimen.standard()
    lines = _BrightLines(
        plane=as_bright_lines(standard.plane, specimen.polarity),
        usable=resized_mask(usable, standard.plane.shape),
        line_width=standard.line_width,
    )
    least_floor = _BLANK
    if specimen.polarity == "dark":
        light = float(np.median(subsample(standard.plane)))
        least_floor = max(_FAINTEST * light, _BLANK)
    mask = _ridge_mask(lines, least_floor, specimen, progress)
    was_enlarged = mask.size > usable.size
    return Neurites(resized_mask(mask, usable.shape, _THIN_LINE if was_enlarged else 0.5))


def _ridge_mask(lines: _BrightLines, least_floor: float, specimen: Specimen, progress: Progress) -> np.ndarray:
    """Keep the faint ridges that are joined to strong ones, by the recipe that suits the picture."""
    tile_size = specimen.settings.fill.tile_size
    recipe = _DARK
    strength = lines.ridge_strength(recipe, tile_size, progress)
    if specimen.polarity == "bright":
        recipe = _MESH if lines.is_mesh(strength) else _SPARSE_STAIN
        strength = lines.ridge_strength(recipe, tile_size, progress)

    strongest = np.percentile(subsample(strength), _STRONGEST)
    floor = max(recipe.of_strongest * strongest, recipe.of_noise * lines.noise(), least_floor)
    floor = floor / specimen.settings.segmentation.sensitivity
    mask = morph.touching(strength > floor, strength > _SURE * floor)
    if recipe is _SPARSE_STAIN:
        mask &= ~lines.on_broad_bodies(mask)

    running_out_of_sight = morph.touching(mask, mask & morph.dilated(~lines.usable, OBSTRUCTION_RIM))
    large_enough = _without_specks(mask, lines.line_width)
    if recipe is not _MESH:
        large_enough &= _near_long_pieces(mask, lines.line_width)
    return running_out_of_sight | large_enough


def _without_specks(mask: np.ndarray, line_width: float) -> np.ndarray:
    return morph.without_specks(mask, _SPECK * line_width**2)


def _near_long_pieces(mask: np.ndarray, line_width: float) -> np.ndarray:
    """Mask the surroundings of the pieces that are long, taking those with a gap of a line's width as one."""
    groups = Components.of(morph.dilated(mask, line_width))
    spans = np.hypot(groups.widths, groups.heights) - 2 * line_width
    return (spans > _SHORTEST * line_width).take(groups.labels)
