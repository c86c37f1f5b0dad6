"""The dryer's controller, from the tick to the command line."""
