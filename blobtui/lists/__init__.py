"""What `--names-from` lists and spreadsheets share: reading a saved file, and what its names may mean."""
