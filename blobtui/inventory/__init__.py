"""Azure Blob Inventory reports: finding one, importing it into DuckDB, and answering from it."""
