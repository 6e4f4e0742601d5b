"""Writes a result as JSON, and opens and verifies one of any release."""
