#!/bin/sh
# For a container image whose agents run C: a compiler, and the kit compiled with it.
set -e
if ! command -v cc >/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends gcc libc6-dev >/dev/null
    rm -rf /var/lib/apt/lists/*
fi
XDG_CACHE_HOME=/opt/venv/share python -c '
from node_agent.boards.compiling import FIRMWARE
from node_agent.catalogue import Catalogue
Catalogue([str(FIRMWARE / "macs/aloha.c"), str(FIRMWARE / "node_macs/csma_ca.c")])'
chmod -R a+rX /opt/venv/share
