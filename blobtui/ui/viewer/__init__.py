"""Looking at a blob's content, and comparing versions."""
