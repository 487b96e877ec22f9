"""The model of a card, from a paste or from the device. Internal."""
