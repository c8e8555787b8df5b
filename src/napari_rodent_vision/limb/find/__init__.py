"""From frames or a tracker's file to the joints."""
