"""The queue of jobs, the work on them, and the pages that watch it."""
