"""Leads to the mother's part and the fetus's: cleaning, her beats, her removal, whitening, components."""
