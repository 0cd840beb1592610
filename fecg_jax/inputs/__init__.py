"""Records to training examples: preprocessing, windows, clips and augmentation."""
