"""Speed and memory, beside rclone and AzCopy, against one loopback server."""
