"""The repair of a tracker's slips, before anything is measured."""
