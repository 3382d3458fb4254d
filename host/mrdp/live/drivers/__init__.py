"""The drivers and transports that need a computer's libraries."""
