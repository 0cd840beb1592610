"""The shipped detectors. `pipeline.py` lists their steps."""
