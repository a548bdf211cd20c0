"""The names of earlier releases, kept working. Only `asrkit/__init__.py` imports this package.

`names.py` says where each released name now lives, and `importing.py` answers imports from that. `members.py` gives
living classes their earlier members. The other modules adapt what has changed by more than its name.
"""

from asrkit._compat.importing import install

__all__ = ["install"]
