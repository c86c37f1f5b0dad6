"""The rig in software: physics, emulated devices and faults."""
