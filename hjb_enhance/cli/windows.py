"""Windows' command line: what its shells leave to the program, and what they get wrong."""

import glob
import os
import re
import stat
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

# Text without blanks and text in quotes, in any order. The last quote may be left open.
_WORD = re.compile(r'(?:[^ \t"]|"[^"]*"?)+')
_WILDCARD = re.compile(r"[*?]")


def typed_arguments() -> list[str]:
    r"""Return the program's arguments as the user meant them.

    By the C runtime's rules, the backslash in `"my photos\" out` escapes the quote, and the two
    arguments become one. PowerShell 5.1 writes that for every folder that Tab completes. No file
    name or option of ours can hold a quote, so one that arrives shows that this has happened.
    """
    arguments = sys.argv[1:]
    if sys.platform == "win32" and any('"' in argument for argument in arguments):
        import ctypes

        get_command_line = ctypes.WinDLL("kernel32").GetCommandLineW
        get_command_line.restype = ctypes.c_wchar_p
        # The line starts with Python, its own options and the script.
        first_argument = len(sys.orig_argv) - len(arguments)
        arguments = split_command_line(get_command_line())[first_argument:]
    return arguments


def split_command_line(line: str) -> list[str]:
    """Split a line at the blanks outside double quotes. A backslash is an ordinary character."""
    return [word.replace('"', "") for word in _WORD.findall(line)]


def expand_arguments(words: Sequence[str], flags_with_value: Collection[str]) -> list[str]:
    """Expand a leading `~` and wildcards, which a POSIX shell would have done.

    An option's value is never a pattern: the potential `r**2` would match a folder `rome2022`.
    """
    expanded = []
    is_value = False
    for word in words:
        path = _expand_home(word)
        if is_value or word.startswith("-"):
            expanded.append(path)
        else:
            expanded += _matching_paths(path) or [path]
        is_value = not is_value and word in flags_with_value
    return expanded


def _expand_home(word: str) -> str:
    """`~new.jpg` is a file's name here, and not the home folder of a user `new.jpg`."""
    is_in_home = word == "~" or word.startswith(("~/", "~\\"))
    return os.path.expanduser(word) if is_in_home else word


def _matching_paths(pattern: str) -> list[str]:
    """Return the paths that `*`, `?` and `**` match, without hidden ones, as Explorer does."""
    parts = Path(pattern).parts
    first_wild = next((n for n, part in enumerate(parts) if _WILDCARD.search(part)), None)
    if first_wild is None:
        return []

    def is_visible(match: str) -> bool:
        # A hidden folder that the user spelled out is wanted; only the matched parts count.
        matched = Path(match).parts
        lengths = range(first_wild + 1, len(matched) + 1)
        return not any(_is_hidden(Path(*matched[:length])) for length in lengths)

    # Brackets are ordinary in Windows' names.
    matches = glob.glob(pattern.replace("[", "[[]"), recursive=True)
    return sorted(filter(is_visible, matches))


def _is_hidden(path: Path) -> bool:
    try:
        attributes = getattr(path.lstat(), "st_file_attributes", 0)
    except OSError:  # the run itself will say what is wrong with it
        return False
    return bool(attributes & stat.FILE_ATTRIBUTE_HIDDEN)
