"""Finishing a picture, on plain arrays: lens, noise, local tone, crop and sharpness."""
