"""A summary's `firmware` in words and rows: what each MAC cost a Cortex-M4."""

from typing import Any


def describe_footprint(mac: dict[str, Any]) -> str:
    return (
        "{policy} on a Cortex-M4, with the whole agent: {flash_bytes:,} B of flash, "
        "and {ram_bytes:,} B of RAM, of which {stack_bytes:,} B are stack"
    ).format_map(mac)


def callback_rows(mac: dict[str, Any], clock_mhz: float, urgent_key: str) -> list[dict[str, Any]]:
    return [
        {
            "Callback": callback["name"] + ("" if callback[urgent_key] else " (at the start)"),
            "Calls": callback["calls"],
            "Mean instructions": round(callback["mean_instructions"]),
            "Most": callback["most_instructions"],
            f"us at {clock_mhz:g} MHz": round(callback["most_us"], 1),
            "Stack (B)": callback["stack_bytes"],
        }
        for callback in mac["callbacks"]
    ]
