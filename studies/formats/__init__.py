"""Users' files, read without Django; `waveform_files` is the public door."""
