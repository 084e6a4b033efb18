"""Dialogs that many features share."""
