"""Data: recipes and chart layouts."""
