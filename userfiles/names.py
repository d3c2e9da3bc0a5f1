"""Column names, as people write them."""

import re


def name_words(name: str) -> list[str]:
    """The words of `RunOrder`, `run_order` or `Run order (2)`, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
