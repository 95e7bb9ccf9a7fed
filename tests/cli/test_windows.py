"""Windows' command line. The rules are tested everywhere, and on Windows through the command."""

import ctypes
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from folder_helpers import outputs
from helpers import COMMAND, save

from hjb_enhance.cli import commands
from hjb_enhance.cli.windows import expand_arguments, split_command_line

ON_WINDOWS = sys.platform == "win32"


def expanded(*words):
    return expand_arguments(words, commands.flags_with_value(commands.MAIN))


def type_in(line):
    """Run the command on a line as Windows passes it, or elsewhere on that line's words."""
    if ON_WINDOWS:
        subprocess.run(f"{subprocess.list2cmdline(COMMAND)} {line}", check=True)
    else:
        words = [word.replace("\\", "/") for word in split_command_line(line)]
        subprocess.run([*COMMAND, *expanded(*words)], check=True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"my photos\" out', ["my photos\\", "out"]),
        (r'"a b\"   "c d\" -r', ["a b\\", "c d\\", "-r"]),
        (r'--mask="a b.png" "" "\\nas\a b', ["--mask=a b.png", "", r"\\nas\a b"]),
        ("照片\u3000一\tb", ["照片\u3000一", "b"]),
    ],
)
def test_a_backslash_never_escapes_a_quote(line, words):
    assert split_command_line(line) == words


def test_quoted_folders_may_end_in_a_backslash():
    save("my photos/a.jpg")
    type_in(r'"my photos\" "new photos\" --potential "1 + r"')
    assert list(outputs("new photos")) == ["a.jpg"]


def test_a_name_may_start_with_a_tilde_and_a_potential_may_look_like_a_pattern():
    save("in.jpg"), os.mkdir("rome2022")
    type_in("in.jpg ~new.jpg --potential r**2")
    assert Path("~new.jpg").is_file()


def test_only_a_tilde_by_itself_is_the_home_folder():
    words = expanded("~", "~/a.jpg", "--mask", "~/m.png", "~root")
    home = Path.home()
    assert list(map(Path, words)) == [
        home,
        home / "a.jpg",
        Path("--mask"),
        home / "m.png",
        Path("~root"),
    ]


def test_paths_are_patterns_and_values_are_not():
    save("r1.jpg"), save("r2.jpg")
    assert expanded("-r", "r*", "--potential", "r*", "r?.jpg", "none*") == [
        *("-r", "r1.jpg", "r2.jpg", "--potential", "r*", "r1.jpg", "r2.jpg", "none*")
    ]


def test_brackets_are_not_patterns():
    save("photo1.jpg"), save("photo[1].jpg")
    assert expanded("photo[1].jpg", "photo[1]*") == ["photo[1].jpg"] * 2


def test_a_pattern_matches_nothing_hidden_unless_its_folder_is_named():
    file, folder = ("Folder.jpg", "AppData") if ON_WINDOWS else (".Folder.jpg", ".AppData")
    shown, inside = save("Pictures/a.jpg"), save(f"{folder}/b.jpg")
    save(file)
    if ON_WINDOWS:
        for name in (file, folder):
            assert ctypes.windll.kernel32.SetFileAttributesW(name, stat.FILE_ATTRIBUTE_HIDDEN)
    assert list(map(Path, expanded("**/*.jpg", f"{folder}/*.jpg"))) == [shown, inside]
