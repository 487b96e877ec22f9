"""The card itself: no waiting, no threads, no wall clock. Internal."""
