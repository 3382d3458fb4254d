"""A board's raw REPL for mpremote, on MicroPython's unix port. Its files are this folder's."""

import gc
import os
import sys

import pico_heap  # noqa: F401

BANNER = b"raw REPL; CTRL-B to exit\r\n>"
take, say = sys.stdin.buffer.read, sys.stdout.buffer.write


class Network:
    WLAN = None


class Machine:
    def reset():
        with open("../resets", "a") as file:  # noqa: PTH123
            file.write("reset\n")


def run(code, names):
    try:
        exec(code, names)
    except Exception as error:
        say(b"\x04")
        sys.print_exception(error)
        say(b"\x04>")
    else:
        say(b"\x04\x04>")


def serve():
    names = {}
    while byte := take(1):
        if byte == b"\x01":
            say(BANNER)
        elif byte == b"\x04":
            names = {}
            sys.modules.clear()
            gc.collect()
            sys.modules.update(network=Network, machine=Machine, os=Os())
            say(b"soft reboot\r\n" + BANNER)
        elif byte == b"\x05" and take(2) == b"A\x01":
            say(b"R\x01\xff\x7f")
            code = bytearray()
            while (byte := take(1)) != b"\x04":
                code += byte
            say(b"\x04")
            run(bytes(code), names)


class Os:
    """A board takes an empty path for its current folder."""

    def stat(self, path):
        return os.stat(path or ".")  # noqa: PTH116

    def __getattr__(self, name):
        return getattr(os, name)


sys.path[:] = [""]
serve()
