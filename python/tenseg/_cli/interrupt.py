"""Stopping promptly after Ctrl-C, even in the middle of a long call into compiled code.

Python raises `KeyboardInterrupt` only between such calls, and one sort or sparse product of a large
ledger can take seconds. Those calls release the GIL, so another thread can end the process.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tenseg._base.threads import THREAD_NAME

#: The shell's convention for a command that SIGINT ended.
INTERRUPTED = 130

#: Seconds for which `KeyboardInterrupt` may stop the work in the ordinary way.
_PATIENCE = 0.3

#: Erases the progress line, and shows the cursor that it hid.
_RESTORE_TERMINAL = b"\r\x1b[2K\x1b[?25h"


@contextmanager
def prompt_interrupt() -> Iterator[None]:
    """End the process if the block is still running shortly after Ctrl-C.

    No clean-up runs then, so the block must not write files.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    # Python's low-level handler writes each signal's number to this socket as it arrives.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    has_ended = threading.Event()

    def wait_for_interrupt() -> None:
        while numbers := receiver.recv(64):
            if signal.SIGINT in numbers and not has_ended.wait(_PATIENCE):
                if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
                    os.write(2, _RESTORE_TERMINAL)
                os._exit(INTERRUPTED)

    thread = threading.Thread(target=wait_for_interrupt, daemon=True)
    thread.start()
    previous = signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    try:
        yield
    except KeyboardInterrupt:
        # Python would wait at exit for jobs that are still running. Waiting here sets a limit.
        for other in threading.enumerate():
            if other.name.startswith(THREAD_NAME):
                other.join(2 * _PATIENCE)
        raise
    finally:
        has_ended.set()
        signal.set_wakeup_fd(previous)
        sender.close()
        thread.join()
        receiver.close()
