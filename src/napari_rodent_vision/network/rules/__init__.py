"""Hand-set rules for cells and neurites. They are frozen, so that results made with them can be made again."""
