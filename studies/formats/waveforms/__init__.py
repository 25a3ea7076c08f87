"""A reader for each waveform format, and what they share."""
