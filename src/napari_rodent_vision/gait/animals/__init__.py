"""From a tracker's tracks to one animal: `detections` are linked to `identities`, among which there is a `choice`."""
