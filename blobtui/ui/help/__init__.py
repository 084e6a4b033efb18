"""Help, the command palette, the theme menu and the last error."""
