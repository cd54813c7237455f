"""Kernels, threads and array helpers."""
