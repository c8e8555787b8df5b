"""Image arithmetic and drawing."""
