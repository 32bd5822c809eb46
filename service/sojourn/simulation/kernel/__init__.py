"""The compiled part of the simulator. It neither draws numbers nor allocates: Python does both between calls."""
