"""Every cell of the table in docs/originals.md, on real files."""

import re
import warnings
from pathlib import Path

import pytest
from folder_helpers import RECORD, add_comment, other_picture, outputs
from helpers import ROOT, load, save

import hjb_enhance as hjb
from hjb_enhance.pipeline.listener import Listener, listening
from hjb_enhance.pipeline.rules import RULES, Mode, State

pytestmark = [
    pytest.mark.usefixtures("in_process"),
    pytest.mark.filterwarnings("ignore::hjb_enhance.FileWarning"),
]
SOURCE, OUTPUT = Path("in/a.jpg"), Path("out/a.jpg")


def missing():
    OUTPUT.touch()


def up_to_date():
    hjb.enhance_folder("in", "out")


def other_settings():
    hjb.enhance_folder("in", "out", 1.5)


def source_changed():
    up_to_date()
    save(SOURCE, other_picture())


def from_this_source():
    hjb.enhance_file(SOURCE, OUTPUT, 1.5)


def edited():
    other_settings()
    add_comment(OUTPUT)


def other_source():
    hjb.enhance_folder(save("card/a.jpg", other_picture()).parent, "out")


def only_copy():
    save(OUTPUT, other_picture())
    hjb.enhance_folder("out", "out", overwrite=True)


def unknown():
    save(OUTPUT, other_picture())


def original():
    save(OUTPUT)


def enhanced():
    hjb.enhance_file(SOURCE, OUTPUT)


def already_good():
    save(OUTPUT, other_picture() * 0 + 77)
    hjb.enhance_folder("out", "out", overwrite=True, keep_good=True)


def enhanced_otherwise():
    hjb.enhance_file(SOURCE, OUTPUT, 1.5)


def unmarked_edit():
    only_copy()
    save(OUTPUT, load(OUTPUT)[8:])


def mark_unreadable():
    enhanced()
    OUTPUT.write_bytes(OUTPUT.read_bytes().replace(b'"format":1', b'"format":2'))


def record_unreadable():
    original()
    Path("out", RECORD).write_bytes(b"not a record\n")


STATES = list(State)
IN_PLACE = STATES[STATES.index(State.ORIGINAL) :]


class Refusing(Listener):
    asked = False

    def confirm(self, question):
        self.asked = True
        return False


def attempt(state, mode):
    """What became of the existing file, in the table's words."""
    in_place = state in IN_PLACE
    source = OUTPUT if in_place else SOURCE
    options = {"keep_good": state is State.ALREADY_GOOD}
    old = OUTPUT.read_bytes()
    try:
        if mode is Mode.ONE_PICTURE:
            result = hjb.enhance_file(source, OUTPUT, overwrite=in_place, **options)
        else:
            options |= {"update": mode is Mode.UPDATE, "overwrite": mode is Mode.OVERWRITE}
            (result,) = hjb.enhance_folder(source.parent, "out", **options)
    except hjb.HJBError:
        assert outputs("out") == {"a.jpg": old}
        return "stop"
    if result.status == "skipped":
        assert outputs("out") == {"a.jpg": old}
        return "leave"
    assert result.status == "written"
    assert (OUTPUT.read_bytes() == old) == (state is State.UP_TO_DATE)
    return "set aside" if outputs("out").get("a.kept-1.jpg") == old else "replace"


@pytest.mark.parametrize("mode", Mode, ids=lambda mode: mode.name)
@pytest.mark.parametrize("state", STATES, ids=lambda state: state.name)
def test_the_rule_holds(state, mode):
    save(SOURCE), Path("out").mkdir()
    globals()[state.name.lower()]()
    with listening(user := Refusing()):
        done = attempt(state, mode)
    if user.asked:
        assert done == "stop"
        done = {"replace": "ask", "stop": "ask or stop"}[attempt(state, mode)]  # now as a script
    assert done == RULES[state][mode].value


def test_the_docs_show_the_same_table():
    page = (ROOT / "docs/originals.md").read_text("utf-8")
    rows = re.findall(r"^\|[^|]*<!-- (\w+) -->[^|]*\|(.*)\|$", page, re.MULTILINE)
    shown = {State[name]: [cell.strip().lower() for cell in row.split("|")] for name, row in rows}
    assert list(shown) == STATES
    for state, actions in RULES.items():
        # Work in place always has --overwrite, so the docs leave out the columns without it.
        columns = actions[Mode.OVERWRITE :] if state in IN_PLACE else actions
        assert shown[state] == [action.value for action in columns]


@pytest.mark.parametrize("state", [State.OTHER_SOURCE, State.ONLY_COPY])
def test_another_pictures_name_is_warned_of_without_advice_to_replace_it(ok, state):
    save(SOURCE), Path("out").mkdir()
    with warnings.catch_warnings(action="ignore"):
        globals()[state.name.lower()]()
    assert "another output folder" in ok("in", "out", "--quiet").err
    assert "--" not in ok("in", "out").err
