"""Files out: pictures, written whole or not at all."""
