"""Gets prices and PV forecasts from services, MQTT topics and files, each in its own thread."""
