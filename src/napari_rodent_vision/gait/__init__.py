"""What footprints and limb share: recordings, names of parts, the ground, stance and strides."""
