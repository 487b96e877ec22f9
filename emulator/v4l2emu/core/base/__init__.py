"""What every part of the core is given: refusals, the caller, memory, time and the observer."""
