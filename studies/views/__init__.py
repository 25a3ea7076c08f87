"""Pages: each parses, checks the role, calls an action or a loader, and renders."""
