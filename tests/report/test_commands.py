"""Commands as shells read them."""

import os

import pytest
from helpers import call, tool
from hypothesis import given
from hypothesis import strategies as st

from hjb_enhance.report.commands import option_words, variations
from hjb_enhance.report.quoting import quote_for_posix, quote_for_windows

PIECES = [*" '\"\\$`!*?~#&;|<>(){}[]%=-\n\t\r\x1b\x85é照a1", "$HOME", "\udce9"]


@pytest.mark.parametrize("shell", ["sh", "bash"])
@given(words=st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map("".join), min_size=1))
def test_any_word_reaches_the_program_whole(shell, words):
    line = " ".join(map(quote_for_posix, words))
    assert all(letter.isprintable() or letter == "\n" for letter in line)
    heard = call(tool(shell), "-c", f"printf '%s\\0' {line}")
    assert heard.split(b"\0")[:-1] == list(map(os.fsencode, words))


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\photos\a-1.jpg", r"C:\photos\a-1.jpg"),
        (r"C:\Tom & Jo's\a.jpg", r'''"C:\Tom & Jo's\a.jpg"'''),
        ("Jo's $5.jpg", "'Jo''s $5.jpg'"),
    ],
)
def test_quotes_for_windows(word, quoted):
    assert quote_for_windows(word) == quoted


@pytest.mark.parametrize(
    ("alpha", "gentler", "stronger"),
    [(1.15, 1.3, 1.05), (1.14, 1.3, 1.05), (1.8, 2, 1.5), (2, None, 1.5), (1.001, 1.005, None)],
)
def test_steps_of_strength(alpha, gentler, stronger):
    offered = variations({"alpha": alpha})
    steps = [offered.get(label, {}).get("alpha") for label in ("Gentler", "Stronger")]
    assert steps == [gentler, stronger]


def test_a_variation_keeps_the_other_choices_and_can_switch_one_off():
    offered = variations({"local": 0.3, "tv": 0.04, "time": 0.0, "quality": 80, "strip": False})
    others = ["--tv", "--time", "0.0", "--quality", "80"]
    assert option_words(offered["Without --local"]) == others
    assert " ".join(option_words(offered["With --detail"])).count("--local 0.3 --detail 0.5") == 1


def test_a_function_has_no_command():
    assert option_words({"potential": lambda x, y: x}) is None


def redo_options(options, **chosen):
    offered = variations(options, chosen)
    return {label: " ".join(option_words(varied)) for label, varied in offered.items()}


def test_a_variation_keeps_auto_and_starts_from_what_it_chose():
    assert redo_options({"auto": True}, local=0.5, detail=0.2, white_balance=0.4, denoise=0.3) == {
        "Gentler": "--alpha 1.3 --auto",
        "Stronger": "--alpha 1.05 --auto",
        "Less --local": "--local 0.2 --auto",
        "More --local": "--local 0.8 --auto",
        "Without --detail": "--detail 0.0 --auto",
        "More --detail": "--detail 0.5 --auto",
        "Without --white-balance": "--no-white-balance --auto",
        "More --white-balance": "--white-balance --auto",
        "Without denoising": "--tv-weight 0.0 --auto",
    }


@pytest.mark.parametrize(
    ("strength", "labels"),
    [
        (0, "With --local, With --detail, With --white-balance"),
        (1, "Less --local, Less --detail, Without --white-balance, Without denoising"),
    ],
)
def test_no_variation_offers_what_auto_already_chose(strength, labels):
    chosen = dict.fromkeys(("local", "detail", "white_balance", "denoise"), strength)
    offered = redo_options({"auto": True}, **chosen)
    assert list(offered) == ["Gentler", "Stronger", *labels.split(", ")]


def test_with_auto_an_option_that_the_user_turned_off_stays_off():
    offered = redo_options({"auto": True, "local": 0.0, "white_balance": False, "tv": 0.0})
    assert offered["With --detail"] == (
        "--tv-weight 0.0 --local 0.0 --no-white-balance --detail 0.5 --auto"
    )
    assert "Without --detail" in offered  # what it chose is not known
    assert not {"Without --local", "Without denoising"} & set(offered)
