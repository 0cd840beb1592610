"""Labelled records: the catalogue, its download, a user's folder, who is whose mother, and folds."""
