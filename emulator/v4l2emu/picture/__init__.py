"""What the signal shows: patterns, files and pixel packing. Internal."""
