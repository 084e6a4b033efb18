"""The kinds of change. Each says what it would do to a blob, does it, recognises it, and reverses it."""
