"""Loading liblsl, confined to this machine if asked."""

import atexit
import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from harken._base.checks import InputError

# liblsl takes any slip in this text as a reason to search the whole site.
_LOCAL = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
[lab]
KnownPeers = {{}}
SessionID = {session}
[log]
level = -3
"""


@cache
def confine() -> None:
    """Keep discovery on this machine, for the rest of this process.

    The configuration is harken's own. Of a file that ``LSLAPICFG`` already names, only the session
    is kept, since streams of other sessions cannot be seen.
    """
    if sys.modules.get("pylsl") is not None:
        raise InputError("cannot confine LSL to this machine: pylsl is loaded already")
    wanted = _LOCAL.format(session=_session()).encode()
    handle, name = tempfile.mkstemp(prefix="harken-", suffix=".cfg")
    path = Path(name)
    atexit.register(path.unlink, missing_ok=True)
    with os.fdopen(handle, "wb") as file:
        file.write(wanted)
    os.environ["LSLAPICFG"] = name
    if Path(os.environ["LSLAPICFG"]).read_bytes() != wanted:
        raise OSError(f"cannot confine LSL to this machine: {path} does not read back as written")


def library() -> Any:
    """The module pylsl."""
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:  # the last two: no usable liblsl
        reason = str(error).partition("\n")[0]
        raise ImportError(
            f"Lab Streaming Layer is not available ({reason}): pip install pylsl"
        ) from None
    return pylsl


def _session() -> str:
    try:
        with Path(os.environ["LSLAPICFG"]).open(encoding="utf-8-sig", errors="replace") as file:
            text = file.read(1 << 16)
    except (KeyError, OSError):
        return "default"
    found = re.search(r"^[ \t]*SessionID[ \t]*=[ \t]*([\w.-][\w. -]*?)[ \t]*$", text, re.M | re.A)
    return found[1] if found else "default"
