"""Holds the interface to its last release. `docs/compatibility.md` says what is promised."""
