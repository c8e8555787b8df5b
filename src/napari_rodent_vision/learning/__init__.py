"""What every model shares: examples, augmentation, the training loop, model files and tiles."""
