"""What the agents' containers of docker-compose.yml run."""

import os
import sys
from collections.abc import Mapping

from node_agent.agent.references import names_a_file


def allowed_policies(variables: Mapping[str, str]) -> list[str]:
    references = [variables.get(name, "") for name in ("POLICY", "ROUTING")]
    references += variables.get("ALLOW", "").split(",")
    return [reference.strip() for reference in references if names_a_file(reference.strip())]


def agent() -> int:
    from node_agent.__main__ import main

    return main([f"--policy={reference}" for reference in allowed_policies(os.environ)])


if __name__ == "__main__":
    sys.exit(agent())
