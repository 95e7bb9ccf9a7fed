# What the scripts in this folder share. They are written for Debian and Ubuntu.
set -euo pipefail
cd "$(dirname "$0")/.."

# Other Pythons and their libraries are kept here, so that a second run need not fetch them again.
environments=${HJB_CI_ENVIRONMENTS:-${XDG_CACHE_HOME:-$HOME/.cache}/hjb-enhance-ci}

install_packages() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    local sudo=sudo
    [ "$(id -u)" = 0 ] && sudo=
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y "$@" >/dev/null
}

# The independent readers, the browser and the copying tool that tests call.
install_test_tools() {
    install_packages chromium ffmpeg imagemagick libimage-exiftool-perl rsync
}

# conda_forge COMMAND ARGUMENTS...: micromamba, with that channel and no other.
conda_forge() {
    micromamba "$@" --quiet --root-prefix "$environments/mamba" --override-channels -c conda-forge
}

# run_tests PYTHON [PYTEST ARGUMENTS...]: by default the whole suite, on all cores.
run_tests() {
    local python=$1
    shift
    [ $# = 0 ] && set -- -n auto
    HJB_NO_SKIPS=1 "$python" -m pytest "$@"
}
