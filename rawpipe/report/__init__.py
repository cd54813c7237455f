"""The comparison of balance methods."""
