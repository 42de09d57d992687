# Publishes the broker's port, for agents or tools outside Compose. They need no password.
# docker compose -f docker-compose.yml -f docker-compose.publish.yml up

services:
  broker:
    ports: ["${BROKER_ADDRESS:-127.0.0.1}:${BROKER_PORT:-1883}:1883"]
    environment:
      ANONYMOUS: "true"
    networks: [outside]
