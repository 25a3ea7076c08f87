"""The live view: a streaming sensor, and a frozen model's estimate on demand."""
