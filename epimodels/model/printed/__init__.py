"""Equations as a paper prints them, read into an ordinary model file."""
