"""The one place that decodes users' files."""
