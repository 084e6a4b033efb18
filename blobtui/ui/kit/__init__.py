"""What knows nothing of storage: the dialog frame, controls, painting, themes and the terminal driver."""
