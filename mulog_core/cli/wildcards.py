"""Patterns such as *.tif, which the shells of Windows leave to the program."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterable


def expanded(words: Iterable[str]) -> list[str]:
    """The words of a command line, with each pattern that matches files replaced by their names in order."""
    return [name for word in words for name in _matches(word) or [word]]


def _matches(word: str) -> list[str]:
    if not re.search(r"[*?]", word) or "://" in word:
        return []
    return sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207  (brackets are plain characters there)
