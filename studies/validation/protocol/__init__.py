"""What a study records and how it is run: records, protocols, the guide and its checks."""
