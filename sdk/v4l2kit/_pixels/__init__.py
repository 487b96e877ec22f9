"""Pixel formats: one table, and the packing and unpacking that follow from it. Private."""
