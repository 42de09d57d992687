from pathlib import Path

_POLICY = """
import random
from node_agent import Policy
from rules.rule import wants


class Helped(Policy):
    async def control_slot(self, radio):
        import lately

        radio.decide(wants(radio))
        radio.note(**{"queue / 2": lately.half * radio.queue, "odd": float("nan"), "no": None})
        if radio.slot == 1:
            print("link", radio.link, "has", self.settings.get("label"))
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def helped_policy(odds=0.3):
    """It imports a package with no __init__.py, and a module only once it runs."""
    rule = "from . import odds\n\ndef wants(radio):\n    return radio.random() < odds.ODDS\n"
    write({"site/mac.py": _POLICY, "site/lately.py": "half = 0.5", "site/rules/rule.py": rule})
    write({"site/rules/odds.py": f"ODDS = {odds}"})
    return "site/mac.py:Helped"
