"""The picker on a whole folder: the film strip, edits that save themselves, sync and export."""
