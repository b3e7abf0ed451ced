# What the scripts in this folder share. They source it.

say() { echo "scripts/${0##*/}: $*" >&2; }
fail() { say "$@" && exit 2; }

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || { echo "$output" >&2 && fail "this failed: $*"; }
}

# A digest of the names and contents of the files at these paths, and of where they are.
digest() { find "$@" -type f -print0 | sort -z | xargs -0 sha256sum | sha256sum; }

install_system_packages() {
  (($#)) || return 0
  command -v apt-get >/dev/null || fail "install what Debian calls $*, and run this again"
  local sudo=()
  ((EUID == 0)) || sudo=(sudo)
  say "installing $*"
  quietly "${sudo[@]}" apt-get update
  quietly "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install --yes --no-install-recommends "$@"
}

# Fills .venv, in the working folder, with the Python client and the tools that test and lint.
install_python_tools() {
  local wanted
  wanted=$(digest "$PWD/tests/requirements.txt" "$PWD/python/pyproject.toml")
  [[ -x .venv/bin/python && $(cat .venv/stamp 2>/dev/null) == "$wanted" ]] && return
  python3 -c 'import ensurepip' 2>/dev/null || install_system_packages python3 python3-venv
  say "installing Python packages into .venv"
  quietly python3 -m venv --clear .venv
  quietly .venv/bin/pip install --prefer-binary --no-compile \
    --requirement tests/requirements.txt --editable python
  echo "$wanted" >.venv/stamp
}
