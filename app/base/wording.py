"""Pieces of the sentences that replies and pages hold."""


def counted(number: int, noun: str) -> str:
    """Such as "no failure", "1 failure" or "1,200 failures"."""
    return f"{number:,} {noun}{'s' if number > 1 else ''}" if number else f"no {noun}"
