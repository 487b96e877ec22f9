"""The ways in: how the calls of a program reach the core. Internal."""
