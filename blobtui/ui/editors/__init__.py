"""Forms that yield change values. They hold no protocol or business rules."""
