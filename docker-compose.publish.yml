# Publishes the broker's port, for agents or tools outside Compose. The broker has no passwords.
# docker compose -f docker-compose.yml -f docker-compose.publish.yml up

services:
  broker:
    ports: ["${BROKER_ADDRESS:-127.0.0.1}:${BROKER_PORT:-1883}:1883"]
    networks: [outside]
