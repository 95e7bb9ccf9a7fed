"""Quote a command, so that a reader can paste it into a shell whatever its files are called."""

import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

# Control codes do not survive a paste, nor stray bytes a page; fish reads \ even in single quotes.
_UNSAFE_IN_SINGLE_QUOTES = re.compile("([\x00-\x09\x0b-\x1f\x7f-\x9f\udc80-\udcff]+|\\\\)")
_PLAIN_ON_WINDOWS = re.compile(r"[\w.:\\/-]+", re.ASCII)
# cmd or PowerShell acts on these even in double quotes. PowerShell takes curly quotes for quotes.
_SPECIAL_IN_DOUBLE_QUOTES = re.compile('[$`%!"“”„]')
_POWERSHELL_SINGLE_QUOTE = re.compile("['‘’‚‛]")


def shell_line(words: Iterable[str | Path]) -> str:
    """Join words into a command line for this system's shells."""
    quote = quote_for_windows if os.name == "nt" else quote_for_posix
    return " ".join(quote(str(word)) for word in words)


def quote_for_posix(word: str) -> str:
    """Quote a word for sh, bash, zsh and fish."""

    def quote_part(part: str) -> str:
        if part == "\\":
            return "\\\\"
        if _UNSAFE_IN_SINGLE_QUOTES.match(part):
            octal_escapes = "".join(f"\\{byte:03o}" for byte in os.fsencode(part))
            return f"\"$(printf '{octal_escapes}')\""
        return shlex.quote(part)

    parts = [part for part in _UNSAFE_IN_SINGLE_QUOTES.split(word) if part]
    return "".join(map(quote_part, parts)) or "''"


def quote_for_windows(word: str) -> str:
    """Quote a word for both cmd and PowerShell where one form serves both; else for PowerShell."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    doubled = _POWERSHELL_SINGLE_QUOTE.sub(r"\g<0>\g<0>", word)
    return f"'{doubled}'"
