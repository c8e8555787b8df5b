"""From a picture to its obstructions, cells, neurites and graph."""
