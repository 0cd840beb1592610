"""Records with known truth: the simulator, its rhythms and noise, and the stress records."""
