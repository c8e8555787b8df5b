"""The methods of Mello et al."""
