"""Training mixtures from real parts: a mother, noise, a fetus and artefacts, each drawn at random."""
