"""Epidemic models with vaccination: declare once, then simulate, analyse and fit."""
