"""Read-only answers over any catalog: space, cost, lifecycle and protection."""
