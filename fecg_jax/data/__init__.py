"""Labelled records: the catalogue, its download, and folds."""
