"""What runs beside the control loop: feeds, Home Assistant's entities and the status log."""
