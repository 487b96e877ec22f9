"""The buffer queue, as the kernel's videobuf2 has it. It knows nothing of a card."""
