"""The main screen: tree, table, details and navigation."""
