"""What is there: streamed listings, the row store, filters and usage totals."""
