"""What to alter. A change value is planned against blobs, journalled, run, and perhaps undone."""
