"""Going back to a moment: what each blob held then, when a folder was written to, and the plan."""
