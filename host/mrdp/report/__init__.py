"""Results as people and scripts read them: terminal tables, files and the HTML page."""
