"""Several frames of one view: laying them over each other, merging brackets, and measuring the light with a flash."""
