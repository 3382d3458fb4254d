"""The connections that drivers and integrations use: Modbus and MQTT."""
