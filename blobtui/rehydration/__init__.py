"""What is pending: the watchlist, and the watcher that polls it."""
