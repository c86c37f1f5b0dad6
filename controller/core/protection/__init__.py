"""The watches that take power away. None of them can give it."""
