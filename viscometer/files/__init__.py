"""Sheets, rig files and records to checked SI values: all parsing of text and units. Private."""
