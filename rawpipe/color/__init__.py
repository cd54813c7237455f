"""Colour maths on plain arrays: spaces, adaptation, temperature, the camera model and tone."""
