"""Estimates that see no waveform. A sensor earns its place only by beating them."""
