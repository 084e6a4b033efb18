"""What lasts between runs: settings, profiles and the SQLite store."""
