"""The methods of Adonias et al., which judge each frame alone. docs/methods.md lists where the paper is silent."""
