"""When the rules of scenarios and quirks apply. It knows a node only by its name."""
