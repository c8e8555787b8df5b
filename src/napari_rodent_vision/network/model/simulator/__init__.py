"""Pictures of cultures with exact truth, which vary more than labs do.

A `scene` is what lies on the dish. `stains` and `transmitted` turn a crop of it into light, `obstructions` and `camera`
spoil that, and `pictures` puts these together. Places are complex numbers, x + iy, in pixels.
Each range of a random draw is named by what it is assigned to, and is meant to be wider than what labs show.
"""
