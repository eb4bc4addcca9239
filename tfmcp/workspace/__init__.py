"""A visitor's work, kept on disk as they go."""
