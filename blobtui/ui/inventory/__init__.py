"""Choosing an inventory report, and opening it in the browser."""
