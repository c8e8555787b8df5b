"""From named paws to contacts, runs and gait parameters. Nothing here knows how the paws were found."""
