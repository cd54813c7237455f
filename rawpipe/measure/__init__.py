"""Putting numbers on a developed picture."""
