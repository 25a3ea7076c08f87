"""A stored recording's features: their extraction, loading, pages and API."""
