"""Work that leaves the event loop: the store, simulation jobs, and solves in processes that can be stopped."""
