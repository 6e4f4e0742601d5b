"""Judges what a reduction gives: its effects, checks, verdicts and control charts."""
