"""Tab completion.

Users save the script that `--completion` prints, so the questions that it asks and the form of
the answers are a released interface. Typer's own completion would answer in another form.
"""

import os
import shlex
from typing import Any, Literal, get_args, get_origin, get_type_hints

from hjb_enhance.cli import commands

SCRIPTS = {
    "bash": """\
_hjb_enhance_completion() {
    local kind word
    COMPREPLY=()
    while IFS=, read -r kind word; do
        [[ $kind == plain ]] && COMPREPLY+=("$word")
    done < <(IFS=$'\\n'; env COMP_WORDS="${COMP_WORDS[*]}" COMP_CWORD="$COMP_CWORD" \\
        _HJB_ENHANCE_COMPLETE=bash_complete "$1")
    return 0
}
complete -o default -F _hjb_enhance_completion hjb-enhance""",
    "zsh": """\
#compdef hjb-enhance
_hjb_enhance_completion() {
    local kind word text
    local -a offers
    for kind word text in "${(@f)$(env COMP_WORDS="${words[*]}" COMP_CWORD=$((CURRENT - 1)) \\
        _HJB_ENHANCE_COMPLETE=zsh_complete hjb-enhance)}"; do
        [[ $kind == plain ]] && offers+=("$word${${text:#_}:+:$text}")
    done
    if (( $#offers )); then _describe hjb-enhance offers; else _files; fi
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then
    _hjb_enhance_completion
else
    compdef _hjb_enhance_completion hjb-enhance
fi""",
    "fish": """\
function _hjb_enhance_completion
    set -l typed (commandline -cp)
    set -l word (commandline -t)
    env COMP_WORDS="$typed" COMP_CWORD="$word" _HJB_ENHANCE_COMPLETE=fish_complete hjb-enhance |
        string replace --filter --regex '^plain,' ''
    or __fish_complete_path "$word"
end
complete --command hjb-enhance --no-files --arguments '(_hjb_enhance_completion)'""",
}


def answer(request: str) -> int:
    shell, _, wanted = request.partition("_")
    if shell not in SCRIPTS:
        return 1
    if wanted == "source":
        print(SCRIPTS[shell])
        return 0
    typed, current = _split(os.environ["COMP_WORDS"]), os.environ["COMP_CWORD"]
    if shell == "fish":  # it names the word, where the others give its place
        before, word = typed[1 : -1 if current else None], "".join(_split(current))
    else:
        before, word = typed[1 : int(current)], "".join(typed[int(current) :][:1])
    offers = [("plain", *offer) for offer in _offers(before, word)] or [("file", word, "")]
    for kind, value, text in offers:
        if shell == "zsh":
            print(kind, value, text or "_", sep="\n")
        else:
            print(f"{kind},{value}" + f"\t{text}" * (shell == "fish" and bool(text)))
    return 0


def _offers(before: list[str], word: str) -> list[tuple[str, str]]:
    """Words and their descriptions. With none, the shell offers files."""
    command = commands.build(name := commands.choose(before)[0])
    options = {flag: each for each in command.params for flag in each.opts if flag[0] == "-"}
    offers = {}
    if word.startswith("-"):
        offers = {flag: each.help for flag, each in options.items()} | {"--help": ""}
    elif before and before[-1] in options:
        offers = dict.fromkeys(_choices(name, options[before[-1]].name), "")
    elif not before and len(word) > 1:  # shells cannot offer words and files at once
        offers = dict.fromkeys(commands.NAMED, "")
    return [(offer, text) for offer, text in offers.items() if offer.startswith(word)]


def _choices(command: str, parameter: str) -> list[str]:
    """From the signature, since typer's versions keep them in different places."""

    def literals(kind: Any) -> list[str]:
        if get_origin(kind) is Literal:
            return list(get_args(kind))
        return [word for part in get_args(kind) for word in literals(part)]

    return literals(get_type_hints(commands.function(command))[parameter])


def _split(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError:  # a quote is still open
        return line.split()
