"""The read-only page of a live home."""
