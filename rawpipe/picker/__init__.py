"""The browser page for picking whites."""
