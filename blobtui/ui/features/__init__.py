"""What the actions do. Each module is imported when one of its keys is first pressed."""
