"""With this folder on PYTHONPATH, a Python process and its children lose what Windows lacks or forbids.

Libraries choose their calls by the platform's name, so they keep them: only groundwatch's own code goes without.
"""

import builtins
import mimetypes
import os
import re
import signal
import socket
import sys
import time
import warnings
from pathlib import Path
from types import ModuleType

MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios"}
NAMES = {
    os: r"f?ch(own|root)|fchmod|fdatasync|fork|get(e?[ug]id|loadavg|pgid)|[gs]etpriority|killpg|lockf|mkfifo|nice|pread"
    r"|pwrite|register_at_fork|sched_\w+|setsid|statvfs|sync|sysconf|uname|O_(CLOEXEC|DIRECTORY|NOFOLLOW|NONBLOCK)",
    signal: r"SIG(ALRM|CHLD|CONT|HUP|KILL|PIPE|QUIT|STOP|USR\d)|alarm|pause|pthread_\w+|setitimer",
    socket: r"AF_UNIX|MSG_DONTWAIT|SO_REUSEPORT",
    time: r"clock_gettime|tzset",
}


def is_ours(frame):
    return getattr(frame.f_globals.get("__spec__"), "name", "").partition(".")[0] == "groundwatch"


def complain(what):
    """In the log as well, since the service outlives most exceptions."""
    print(f"NOT ON WINDOWS: {what}", file=sys.stderr)
    raise PermissionError(what)


class Lacking(ModuleType):
    def __getattribute__(self, name):
        if name[0] != "_" and is_ours(sys._getframe(1)) and re.fullmatch(NAMES[self], name):
            raise AttributeError(name)
        return super().__getattribute__(name)


def import_(name, *more, usual=builtins.__import__, **named):
    if name in MODULES and is_ours(sys._getframe(1)):
        raise ModuleNotFoundError(name)
    return usual(name, *more, **named)


def open_files():
    for handle in Path("/proc/self/fd").glob("*"):
        yield os.path.realpath(handle)


def audit(event, arguments):
    """Windows refuses some names, and to move, replace or delete an open file. Locks are their library's affair."""
    if event in ("open", "os.mkdir") and not isinstance(arguments[0], int):
        if re.search(r'[:*?"<>|]', name := os.fsdecode(arguments[0])) and (
            event != "open" or arguments[2] & os.O_CREAT
        ):
            complain(f"the name {name}")
    elif event in ("os.rename", "os.remove"):
        paths = arguments[:2] if event == "os.rename" else arguments[:1]
        folder = f"/proc/self/fd/{arguments[-1]}" if arguments[-1] not in (None, -1) else ""
        for path in {os.path.realpath(Path(folder, os.fsdecode(each))) for each in paths} & set(open_files()):
            if not path.endswith("lock") and sys._getframe(1).f_globals["__name__"] != "tempfile":
                complain(f"{event} of the open file {path}")


for module in NAMES:
    module.__class__ = Lacking
builtins.__import__ = import_
sys.addaudithook(audit)
warnings.filterwarnings("error", category=EncodingWarning, module=r"groundwatch\.")
mimetypes.add_type("text/plain", ".js")  # as some registries have it
