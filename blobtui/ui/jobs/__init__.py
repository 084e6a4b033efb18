"""Reviewing a plan, following its job, and undoing it."""
