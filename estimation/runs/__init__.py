"""One estimator on one study: starting it, doing it, and its pages and API."""
