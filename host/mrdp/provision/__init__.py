"""Training, and the fixed-point tables and prices that a device is given."""
