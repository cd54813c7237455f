"""Colour charts as plain arrays: their layouts and reference values, finding them in a picture, and sampling them."""
