"""What `analyze` finds in a recording, and its files."""
