"""The methods of Valdez et al."""
