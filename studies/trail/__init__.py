"""What shows that a record is intact: snapshots, hashes and verification."""
