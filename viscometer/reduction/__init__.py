"""Runs any method over a table: points, means and derived quantities. It knows no instrument."""
