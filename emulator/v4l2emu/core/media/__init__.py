"""The media graph, as the kernel's media controller has it. It knows nothing of a card."""
