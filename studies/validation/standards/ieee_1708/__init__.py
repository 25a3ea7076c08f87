"""IEEE 1708, for wearable cuffless devices, in two editions."""
