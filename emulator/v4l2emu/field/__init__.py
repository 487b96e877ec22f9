"""Scenarios, and putting a machine together. Internal."""
