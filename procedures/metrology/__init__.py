"""Arithmetic that the specifications share: exact numbers, rounding, statistics, budgets and gases."""
