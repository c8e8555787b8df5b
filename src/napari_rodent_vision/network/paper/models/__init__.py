"""The paper's neural networks, and the built-in model that is made of two of them."""
