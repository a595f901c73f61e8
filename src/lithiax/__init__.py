"""Lithiax."""
