"""Plates: from the names of files and a map to wells, and from wells to a dose-response curve."""
