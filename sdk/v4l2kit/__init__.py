"""A Python SDK for Video4Linux2."""
