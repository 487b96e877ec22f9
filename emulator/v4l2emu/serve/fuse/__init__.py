"""Nodes that the kernel serves: files in a FUSE mount, or CUSE character devices."""
