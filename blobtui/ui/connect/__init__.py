"""Choosing an account and signing in."""
