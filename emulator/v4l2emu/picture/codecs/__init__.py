"""Compressed streams. Pillow and PyAV do the coding; this is what lies around them."""
