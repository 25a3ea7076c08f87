"""Networks on raw waveforms; only their engine imports PyTorch."""
