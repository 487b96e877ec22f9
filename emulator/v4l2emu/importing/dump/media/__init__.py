"""The output of `media-ctl -p`."""
