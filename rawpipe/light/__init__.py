"""Where whites come from and how they spread over a picture, as functions on plain arrays."""
