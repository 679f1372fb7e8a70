# Shell functions that install what a machine lacks, and say so. Source this from the root of the project.

# Takes names of Debian packages. On another system it only names them.
need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu: make sure that you have the equivalents of: $*"
        return
    fi
    missing=""
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    echo "Installing with apt:$missing"
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
}

# Puts a virtual environment under target/ first on the PATH. Takes further requirements files.
use_python_tools() {
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
    [ -d target/venv ] || python3 -m venv target/venv
    PATH="$PWD/target/venv/bin:$PATH"
    for requirements in scripts/requirements.txt "$@"; do
        stamp="target/venv/$(echo "$requirements" | tr / -)"
        cmp -s "$requirements" "$stamp" && continue
        echo "Installing into target/venv:" $(cat "$requirements")
        python -m pip install --quiet --no-compile --disable-pip-version-check -r "$requirements"
        cp "$requirements" "$stamp"
    done
}
