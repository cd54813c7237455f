"""The white-balance methods, one to a module."""
