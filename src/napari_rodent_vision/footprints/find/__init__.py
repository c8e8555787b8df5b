"""From frames to the body, its heading and its named paws."""
