"""Values of the config that have a syntax of their own. No message quotes them: they may come from the environment."""

import re

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_PART = r"(\d{1,6}(?:\.\d+)?) ?(ms|min|[smhd]) ?"


def duration(given: object, key: str) -> float:
    """The seconds in '90s', '10m' or '1h30m'."""
    if isinstance(given, str) and re.fullmatch(f"(?:{_PART})+", given):
        seconds = sum(float(number) * _SECONDS[unit] for number, unit in re.findall(_PART, given))
        if seconds > 0:
            return seconds
    raise ValueError(f"{key!r} should be a length of time with its unit; write it like 30s, 10m, 1h30m or 7d")


def split_address(address: str) -> tuple[str, int]:
    """The host and the port."""
    found = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*)):(\d{1,5})", address, re.ASCII)
    if not found or int(found[3]) > 65535:
        raise ValueError("'http' should be a host and a port; write it like 127.0.0.1:9464")
    return found[1] or found[2], int(found[3])


def page_address(url: str) -> str:
    """It goes into every alert, so it may hold no password."""
    if not re.fullmatch(r"https?://(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?(/[\w.~%/-]*)?", url, re.ASCII):
        raise ValueError("'http_url' should be the page's address, without a password; write it like https://host/path")
    return url
