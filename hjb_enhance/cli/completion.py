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


def answer_shell(request: str) -> int:
    """Print what a completion script asks for, and return the exit status.

    `request` is like `bash_complete` or `zsh_source`. The line that is being typed is in the
    environment.
    """
    shell, _, wanted = request.partition("_")
    if shell not in SCRIPTS:
        return 1
    if wanted == "source":
        print(SCRIPTS[shell])
        return 0
    earlier, word = _words_being_typed(shell)
    offers = _offers(earlier, word)
    for offer, description in offers.items():
        print(_format_answer(shell, "plain", offer, description))
    if not offers:
        print(_format_answer(shell, "file", word, ""))
    return 0


def _words_being_typed(shell: str) -> tuple[list[str], str]:
    """Return the arguments before the cursor, and the one at it, which may be empty."""
    words = _split(os.environ["COMP_WORDS"])
    current = os.environ["COMP_CWORD"]
    if shell == "fish":  # it gives the word itself, where the others give its index
        earlier = words[1:-1] if current else words[1:]
        return earlier, "".join(_split(current))
    index = int(current)
    return words[1:index], words[index] if index < len(words) else ""


def _format_answer(shell: str, kind: str, word: str, description: str) -> str:
    if shell == "zsh":
        return f"{kind}\n{word}\n{description or '_'}"
    if shell == "fish" and description:
        return f"{kind},{word}\t{description}"
    return f"{kind},{word}"


def _offers(earlier: list[str], word: str) -> dict[str, str]:
    """Return the completions of `word`, each with its description. With none, files are offered."""
    command, _ = commands.choose(earlier)
    options = commands.options_by_flag(command)
    offers = {}
    if word.startswith("-"):
        offers = {flag: option.help or "" for flag, option in options.items()} | {"--help": ""}
    elif earlier and earlier[-1] in options:
        offers = dict.fromkeys(_allowed_values(command, options[earlier[-1]].name), "")
    elif not earlier and len(word) > 1:  # shells cannot offer words and files at once
        offers = dict.fromkeys(commands.SUBCOMMANDS, "")
    return {offer: text for offer, text in offers.items() if offer.startswith(word)}


def _allowed_values(command: str, parameter: str | None) -> list[str]:
    """Read them from the signature, since typer's versions keep them in different places."""

    def literals(annotation: Any) -> list[str]:
        if get_origin(annotation) is Literal:
            return list(get_args(annotation))
        return [word for part in get_args(annotation) for word in literals(part)]

    return literals(get_type_hints(commands.function(command)).get(parameter or ""))


def _split(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError:  # a quote is still open
        return line.split()
