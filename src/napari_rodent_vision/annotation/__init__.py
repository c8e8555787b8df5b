"""What the user has labelled: the one store of it, its files, and results scored against it."""
