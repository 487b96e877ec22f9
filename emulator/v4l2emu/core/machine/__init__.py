"""The cards of one emulator, put together from models and scenarios, and the operator's actions."""
