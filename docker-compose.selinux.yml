# For an engine that enforces SELinux, where a container may not touch the mounted folders.
# docker compose -f docker-compose.yml -f docker-compose.selinux.yml up
# The mount option `z` would instead relabel all of INPUT for good, and that may be a home folder.

services:
  emulator:
    security_opt: ["label=disable"]
  agent:
    security_opt: ["label=disable"]
