"""Signal work that knows no heart: arrays in, arrays out."""
