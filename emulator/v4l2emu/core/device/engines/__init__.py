"""What moves buffers from queued to done, and when."""
