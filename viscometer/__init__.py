"""Absolute gas viscosities from raw viscometer readings, with a full uncertainty budget."""
