#!/usr/bin/env bash
# Set up .venv if needed, then run the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
utils/install.sh dev
exec .venv/bin/pytest -q "$@"
