"""The outlook for every region of a file: which are rising, and which are unusual for the season."""
