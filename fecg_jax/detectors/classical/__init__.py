"""Detectors that need no training: Pan-Tompkins, ECGPUWAVE and Almeida's wavelet detector."""
