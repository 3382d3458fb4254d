"""The state folder: the log, the history and the small records that outlast a restart."""
