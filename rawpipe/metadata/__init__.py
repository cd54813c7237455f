"""The tags that reading and writing share."""
