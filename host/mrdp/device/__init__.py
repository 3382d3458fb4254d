"""The firmware from the host's side: built, booted, and spoken to."""
