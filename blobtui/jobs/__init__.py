"""The engine: planning, the journal, running and undo. It knows no particular kind of change."""
