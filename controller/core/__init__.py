"""The tick: every decision, as a deterministic function of time, readings and commands."""
