"""Content: preview, download and upload."""
