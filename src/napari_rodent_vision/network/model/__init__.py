"""The shipped model of any culture: its simulator, its network, its training and its use."""
