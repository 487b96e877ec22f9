"""Cards in the process of the SDK."""
