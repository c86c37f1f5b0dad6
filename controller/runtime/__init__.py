"""The rig file, the clock and the loop: read, tick, write, record."""
