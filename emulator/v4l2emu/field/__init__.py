"""From the field: scenarios, import, clone, record and replay. Internal."""
