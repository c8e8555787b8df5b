"""The names that a TIFF gives its channels."""

from xml.etree import ElementTree

import tifffile


def channel_names(file: tifffile.TiffFile) -> tuple[str, ...]:
    """Return the names in an OME record, if all its images share them, or else the labels of ImageJ's slices."""
    if file.ome_metadata:
        images = ElementTree.fromstring(file.ome_metadata).iterfind(".//{*}Pixels")
        stated = {_of_ome_image(image) for image in images}
        return stated.pop() if len(stated) == 1 else ()
    imagej = file.imagej_metadata or {}
    labels = imagej.get("Labels")
    if not isinstance(labels, list) or len(labels) != imagej.get("channels"):
        return ()  # the labels of a deeper stack number its slices
    return tuple(label.strip().partition("\n")[0] for label in labels)


def _of_ome_image(image: ElementTree.Element) -> tuple[str, ...]:
    return tuple(channel.get("Name") or channel.get("Fluor") or "" for channel in image.iterfind("{*}Channel"))
