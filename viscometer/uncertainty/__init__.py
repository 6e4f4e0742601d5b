"""Inputs, propagation, budgets and Monte Carlo (JCGM 100 and 101). Private."""
