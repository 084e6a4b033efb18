"""Downloading, uploading, copying, deleting, restoring and sharing."""
