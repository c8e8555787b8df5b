"""From the graph to links and their measures. Nothing here knows how the graph was found."""
