"""Scenes with known light, simulated from spectra."""
