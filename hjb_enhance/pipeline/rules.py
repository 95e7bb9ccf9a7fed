"""The one table that says what becomes of a file that has an output's name.

docs/originals.md shows the same table, and a test holds the two equal. `examine` finds the state.
"""

from enum import Enum, IntEnum


class Mode(IntEnum):
    """How a picture was asked for. These are the table's columns."""

    FOLDER = 0
    UPDATE = 1
    OVERWRITE = 2
    ONE_PICTURE = 3
    """The output was named by itself, as in `hjb-enhance in.jpg out.jpg`."""


class State(Enum):
    """What the existing file is, and whose. These are the table's rows; the values are notes."""

    MISSING = "missing or empty"
    UP_TO_DATE = "up to date"
    OTHER_SETTINGS = "stale: made with other settings"
    SOURCE_CHANGED = "stale: its source has changed"
    FROM_THIS_SOURCE = "made from this source, but perhaps edited since"
    EDITED = "edited since it was enhanced"
    OTHER_SOURCE = "made from another source"
    ONLY_COPY = "enhanced in place, so perhaps the only copy of its picture"
    UNKNOWN = "not in the record"
    # In place, where the existing file is the source itself:
    ORIGINAL = "an original"
    ENHANCED = "already enhanced with these settings"
    ALREADY_GOOD = "already found good with these settings"
    ENHANCED_OTHERWISE = "already enhanced with other settings"
    UNMARKED_EDIT = "edited since it was enhanced, or replaced, and has no mark"
    MARK_UNREADABLE = "its mark is damaged, or from a later version"
    RECORD_UNREADABLE = "it has no mark, and the record cannot be read"


class Action(Enum):
    WRITE = "replace"
    SKIP = "leave"
    SET_ASIDE = "set aside"
    """Replace it, but first keep it under another name, unless EXIF shows the same shot."""
    ASK = "ask"
    """At a terminal, ask. A script that names the file replaces it, as `cp` does."""
    ASK_OR_STOP = "ask or stop"
    """At a terminal, ask. A script is refused."""
    STOP = "stop"


WRITE, SKIP, SET_ASIDE = Action.WRITE, Action.SKIP, Action.SET_ASIDE
ASK, ASK_OR_STOP, STOP = Action.ASK, Action.ASK_OR_STOP, Action.STOP

# Without --overwrite, a folder run replaces only what it can make again from the source at hand.
# Anything else may be the only copy of a picture, or of someone's edits.
# fmt: off
RULES: dict[State, tuple[Action, Action, Action, Action]] = {
    #                          folder --update   --overwrite one picture
    State.MISSING:            (WRITE, WRITE,     WRITE,      WRITE),
    State.UP_TO_DATE:         (SKIP,  SKIP,      WRITE,      WRITE),
    State.OTHER_SETTINGS:     (SKIP,  WRITE,     WRITE,      WRITE),
    # The source may have been retouched, or another card may be mounted where it was.
    State.SOURCE_CHANGED:     (SKIP,  SET_ASIDE, WRITE,      ASK),
    State.FROM_THIS_SOURCE:   (SKIP,  SKIP,      WRITE,      WRITE),
    State.EDITED:             (SKIP,  SKIP,      WRITE,      ASK),
    State.OTHER_SOURCE:       (SKIP,  SKIP,      WRITE,      ASK),
    State.ONLY_COPY:          (SKIP,  SKIP,      WRITE,      ASK_OR_STOP),
    State.UNKNOWN:            (SKIP,  SKIP,      WRITE,      ASK),
    # Work in place always needs --overwrite, for one picture too.
    State.ORIGINAL:           (STOP,  STOP,      WRITE,      WRITE),
    State.ENHANCED:           (STOP,  STOP,      SKIP,       SKIP),
    State.ALREADY_GOOD:       (STOP,  STOP,      SKIP,       SKIP),
    State.ENHANCED_OTHERWISE: (STOP,  STOP,      WRITE,      WRITE),
    # It may be an enhanced picture whose editor dropped the mark. Only the user can tell.
    State.UNMARKED_EDIT:      (STOP,  STOP,      SKIP,       WRITE),
    State.MARK_UNREADABLE:    (STOP,  STOP,      SKIP,       SKIP),
    State.RECORD_UNREADABLE:  (STOP,  STOP,      STOP,       STOP),
}
# fmt: on
