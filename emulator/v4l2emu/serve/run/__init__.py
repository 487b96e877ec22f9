"""What the two ways in of `v4l2emu run` share: the command, its paths and its open devices."""
