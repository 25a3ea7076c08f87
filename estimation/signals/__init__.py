"""From waveforms to beats, features and quality, without Django."""
