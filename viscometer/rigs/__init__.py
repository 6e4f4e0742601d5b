"""Rig files and calibration records: their keys, their forms, and the inputs that they give."""
