"""What people paste when they have no v4l2-ctl."""
