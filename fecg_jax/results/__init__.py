"""An experiment's scores as tables and plots, and comparisons between runs."""
