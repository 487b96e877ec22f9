"""The driver: cards, nodes, inputs, streams and handles."""
