"""Weights files, the shipped ones, and their forward pass without JAX."""
