"""Screens that cover the browser."""
