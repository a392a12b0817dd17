"""The parts of the Vaccination page."""
