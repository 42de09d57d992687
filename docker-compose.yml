# docker compose up                                       the `paper` scenario, 15 links
# LINKS=50 docker compose up                              50 random links
# NODES=20 docker compose up                              20 random nodes
# LINKS=7 SCENARIO=examples/office.toml docker compose up
# docs/deploying.md has the other variables.

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [air]

x-testbed: &testbed
  <<: *confined
  working_dir: /input
  tmpfs: ["/tmp:exec"]  # a MAC in C is compiled there

x-build: &build
  context: .
  args:
    PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.12-slim}
    POLICIES: ${POLICY:-},${ALLOW:-}

x-input: &input
  type: bind
  source: ${INPUT:-.}
  target: /input
  read_only: true

x-broker: &broker
  SPATIAL_CSMA_BROKER: mqtt://testbed@broker
  SPATIAL_CSMA_PASSWORD_FILE: /login/password

services:
  broker:
    <<: *confined
    image: ${MOSQUITTO_IMAGE:-eclipse-mosquitto:2}
    user: "1883:1883"
    entrypoint: [sh, -c]
    command:
      - |
        set -e
        [ -s /login/password ] || od -An -N16 -tx1 /dev/urandom | tr -d ' \n' > /login/password
        umask 077
        echo "testbed:$$(cat /login/password)" > /tmp/users
        mosquitto_passwd -U /tmp/users
        printf '%s\n' 'listener 1883 0.0.0.0' "allow_anonymous $${ANONYMOUS:-false}" \
          'password_file /tmp/users' 'set_tcp_nodelay true' \
          'log_type error' 'log_type warning' > /tmp/mosquitto.conf
        exec mosquitto -c /tmp/mosquitto.conf
    volumes: ["login:/login"]
    healthcheck:
      # Port 1883 (075B) is listening (0A).
      test: [CMD, grep, -q, ":075B 00000000:0000 0A", /proc/net/tcp]
      interval: 1s
      retries: 30

  emulator:
    <<: *testbed
    image: ${COMPOSE_PROJECT_NAME}-testbed
    build: *build
    pull_policy: build
    command: [python, -P, -m, spatial_csma.compose]
    environment:
      <<: *broker
      HOME: /tmp
      LINKS: ${NODES:-${LINKS:-15}}
      NODES: ${NODES:-}
      SCENARIO: ${SCENARIO:-}
      LAYOUT: ${LAYOUT:-}
      POLICY: ${POLICY:-}
      ROUTING: ${ROUTING:-}
      ALLOW: ${ALLOW:-}
      ARGS: ${ARGS:-}
      LIVE_PUBLIC_ADDRESS: 127.0.0.1:${LIVE_PORT:-8080}
    ports: ["127.0.0.1:${LIVE_PORT:-8080}:8080"]
    networks: [air, outside]
    volumes:
      - *input
      - login:/login:ro
      - ./results:/results
      - ./Dockerfile:/checkout/Dockerfile:ro  # only to learn who owns the checkout
    # Compose cannot know your user id. So the emulator starts as root, and before it reads any
    # input it becomes the owner of ./results, which for all but root ends these capabilities.
    user: "0:0"
    cap_add: [CHOWN, SETGID, SETUID]
    # --exit-code-from stops it when the agents are done, and its report is written after that.
    stop_grace_period: 5m
    depends_on:
      broker: { condition: service_healthy }
      agent-image: { condition: service_started }
    healthcheck:
      # Port 8080 (1F90) is listening, which it does only once the run is accepted.
      test: [CMD, grep, -q, ":1F90 00000000:0000 0A", /proc/net/tcp]
      interval: 1s
      start_period: 10m  # a MAC is imported or built first; a refusal ends the wait at once

  # It starts no container. `up emulator` builds it too, so `up --no-build` can follow that.
  agent-image:
    image: ${COMPOSE_PROJECT_NAME}-agent
    build: { <<: *build, target: agent }
    pull_policy: build
    network_mode: none
    deploy:
      replicas: 0

  agent:
    <<: *testbed
    image: ${COMPOSE_PROJECT_NAME}-agent
    pull_policy: never
    command: [python, -P, -m, node_agent.compose]
    user: ${RUN_AS:-1000:1000}
    environment:
      <<: *broker
      POLICY: ${POLICY:-}
      ROUTING: ${ROUTING:-}
      ALLOW: ${ALLOW:-}
    volumes:
      - *input
      - login:/login:ro
    deploy:
      replicas: ${NODES:-${LINKS:-15}}
    depends_on:
      emulator: { condition: service_healthy }

volumes:
  # The broker's password. Other users of the host can reach a container's address, but not this.
  login:
    driver_opts: { type: tmpfs, device: tmpfs, o: "size=64k,mode=1777" }

networks:
  air:
    internal: true
  outside:
