"""Files in: raws, previews, masks and text."""
