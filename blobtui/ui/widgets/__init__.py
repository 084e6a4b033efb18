"""General widgets, which know nothing about storage."""
