"""A queueing course's experiments, redone through the HTTP API, with theory beside simulation."""
