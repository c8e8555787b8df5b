"""From joints to angles, events and steps. Nothing here knows how the joints were found."""
