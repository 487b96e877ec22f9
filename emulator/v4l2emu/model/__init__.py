"""The JSON device model: its schema, loading and validation. Internal."""
