"""A regular package, or the `tests` package that Ciw installs would hide it from the processes that tests start."""
