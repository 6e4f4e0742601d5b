"""The Python interface, which joins reduction and report. Import it from `viscometer`."""
