"""The parts of the Model builder page."""
