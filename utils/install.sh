#!/usr/bin/env bash
# Make .venv and install the project into it, with an extra such as `dev` if one is named.
# Nothing is done while .venv works and pyproject.toml is as it was at the last installation.
# PYTHON names the interpreter to use.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
marker=".venv/installed${1:+-$1}.toml"
least=$(sed -n 's/^requires-python = ">=\([0-9.]*\)"$/\1/p' pyproject.toml)

fail() { echo "Error: $*" >&2; exit 1; }

# Prints a version such as 3.11, or nothing if the program does not run.
version_of() { "$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null || true; }

is_new_enough() { [ -n "$1" ] && [ "${1%.*}" -ge "${least%.*}" ] && [ "${1#*.}" -ge "${least#*.}" ]; }

venv_works() {
  local version
  version=$(version_of .venv/bin/python)
  is_new_enough "$version" || return 1
  [ -z "${PYTHON:-}" ] || [ "$version" = "$(version_of "$PYTHON")" ] || return 1
  # After an upgrade of the system's Python, the link leads to a version that has no packages here.
  compgen -G ".venv/lib/*$version*/site-packages" >/dev/null
}

# Only a folder of our own that holds a virtual environment and nothing else.
venv_is_replaceable() {
  [ ! -L .venv ] && [ -f .venv/pyvenv.cfg ] || return 1
  local entry
  for entry in .venv/* .venv/.[!.]*; do
    case "${entry#.venv/}" in
      bin | etc | include | lib | lib64 | man | share | pyvenv.cfg | installed*.toml) ;;
      .gitignore | .lock | .DS_Store | CACHEDIR.TAG) ;;
      *) [ ! -e "$entry" ] || return 1 ;;
    esac
  done
}

find_python() {
  local candidate candidates=(python3 python3.13 python3.12 python3.11 python3.14 python) found
  [ -z "${PYTHON:-}" ] || candidates=("$PYTHON")
  for candidate in "${candidates[@]}"; do
    if is_new_enough "$(version_of "$candidate")"; then
      # Its real path, since the name may lead through the .venv that is about to go.
      "$candidate" -c 'import os, sys; print(os.path.realpath(sys.executable))'
      return
    fi
  done
  found=$(version_of "${candidates[0]}")
  fail "asrkit needs Python $least or newer, and ${candidates[0]} is ${found:-missing}." \
    "Install a newer one, and name it as in PYTHON=python$least ./run.sh"
}

if venv_works; then
  cmp -s pyproject.toml "$marker" && exit 0
else
  python=$(find_python)
  if [ -L .venv ] || [ -n "$(ls -A .venv 2>/dev/null)" ]; then
    venv_is_replaceable || fail "$PWD/.venv does not run the Python that is needed, and it is a link or" \
      "holds more than a virtual environment, so it is left as it is. Move it away, and run this again."
    echo "Replacing $PWD/.venv, which does not run Python $(version_of "$python")" >&2
    rm -rf .venv
  fi
  "$python" -m venv .venv >&2 || fail "$python cannot make a virtual environment; on Debian or Ubuntu, install python3-venv."
fi

echo "Installing asrkit into $PWD/.venv" >&2
.venv/bin/python -m pip --version >/dev/null 2>&1 || .venv/bin/python -m ensurepip >&2 ||
  fail "$PWD/.venv has no pip; on Debian or Ubuntu, install python3-venv."
# An older wheel is better than a newer source that needs a compiler.
.venv/bin/python -m pip install --quiet --prefer-binary --editable ".${1:+[$1]}" >&2
# pip compiles the libraries but not this source, and some systems forbid Python to keep what it compiles itself.
.venv/bin/python -m compileall -q asrkit >&2
cp pyproject.toml "$marker"
