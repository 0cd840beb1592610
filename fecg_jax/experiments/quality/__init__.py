"""The study of detection quality indices."""
