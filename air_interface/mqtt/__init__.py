"""The MQTT connection: a reconnecting wrapper, and the client libraries behind it."""
