"""Developing many files: planning, workers, sidecars and watched folders."""
