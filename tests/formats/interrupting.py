"""A program that runs writes, each in a child that meets a limit on the size of files.

It reads a JSON list of [folder, arguments, mishap, bytes]. It prints each exit code and
standard error. At the limit the system sends SIGXFSZ, which makes the moment of a mishap exact.
"""

import gc
import importlib
import json
import os
import resource
import signal
import sys
import traceback

import bridge
from bridge.app import cli
from bridge.formats.registry import FORMATS

MISHAPS = {
    "full disk": signal.SIG_IGN,  # the write fails
    "kill": signal.SIG_DFL,  # the process ends on the spot, as with SIGKILL
    "Ctrl-C": lambda *_: once(signal.SIGINT),
    "terminate": lambda *_: once(signal.SIGTERM),
}
# Loaded once, not in each child.
MODULES = ["netCDF4", "openpyxl", "pyarrow.parquet", "scipy.io", "zarr", "dask.array"]
MODULES += ["bridge.app.report.page", "bridge.crosscheck.saved.check"]


def once(number):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    signal.raise_signal(number)


def child(arguments):
    if arguments[0] != "write_zarr":
        sys.argv[1:] = arguments
        cli.main()
    try:
        bridge.write_zarr(bridge.read(arguments[1]), arguments[2])
    except bridge.BridgeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def attempt(folder, arguments, mishap, size):
    reading, writing = os.pipe()
    if (pid := os.fork()) == 0:
        os.chdir(folder)
        os.dup2(writing, 2)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGXFSZ, MISHAPS[mishap])
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        status = 0
        try:
            child(arguments)
        except SystemExit as end:
            status = end.code
        except BaseException:
            traceback.print_exc()
            status = 1
        gc.collect()  # what an abandoned writer has to say as it is cleared away
        os._exit(status)
    os.close(writing)
    with os.fdopen(reading, encoding="utf-8") as said:
        text = said.read()
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), text


if __name__ == "__main__":
    for name in MODULES:
        importlib.import_module(name)
    for entry in FORMATS:
        entry.load()
    for name in bridge.__all__:
        getattr(bridge, name)
    gc.freeze()
    print(json.dumps([attempt(*case) for case in json.load(sys.stdin)]))
