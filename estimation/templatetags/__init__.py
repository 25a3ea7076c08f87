"""The parts of a study's pages that come from estimation."""
