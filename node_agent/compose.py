"""What the agents' containers of docker-compose.yml run."""

import os
import sys
from collections.abc import Mapping

from node_agent.agent.references import as_reference, names_a_file


def allowed_policies(variables: Mapping[str, str]) -> list[str]:
    chosen = [variables.get(name, "").strip() for name in ("POLICY", "ROUTING")]
    chosen += [as_reference(each.strip()) for each in variables.get("ALLOW", "").split(",")]
    return list(filter(names_a_file, chosen))


if __name__ == "__main__":
    from node_agent.__main__ import main

    sys.exit(main([f"--policy={reference}" for reference in allowed_policies(os.environ)]))
