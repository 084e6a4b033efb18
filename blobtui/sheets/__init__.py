"""Applying a spreadsheet that has a row for each blob: reading it, checking its cells, and planning it."""
