"""Following rehydrations."""
