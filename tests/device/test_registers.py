"""What the images write to registers that QEMU only logs. The values are the chips' own."""

import re
import socket
import subprocess
import time

import pytest

from mrdp.device import frames
from mrdp.device.connect import connect
from mrdp.spec import ENUMS
from mrdp.toolchain.build import build
from mrdp.toolchain.emulator import Qemu
from support.emulator import require_emulator

GPIOA, GPIOC = 0x4002_0000, 0x4002_0800
MODER, AFRL, AFRH = 0x00, 0x20, 0x24
ALTERNATE = 2
DBGMCU_CR, DBG_SLEEP = 0xE004_2004, 1
RAMON = 0x4000_0524


@pytest.fixture
def qemu(monkeypatch, tmp_path):
    """Starts a board with its command line edited. Afterwards, returns its writes in order."""
    require_emulator()
    log, command = tmp_path / "writes.log", Qemu._command

    def run(board, session=lambda device: None, edit=lambda words: words):
        trace = ["-trace", "memory_region_ops_write", "-D", str(log)]
        monkeypatch.setattr(Qemu, "_command", lambda *given: edit(command(*given)) + trace)
        with connect(board) as device:
            session(device)
        found = re.findall(r"addr (0x\w+) value (0x\w+)", log.read_text())
        return [(int(address, 0), int(value, 0)) for address, value in found]

    return run


def pins(writes):
    """The mode and the alternate function of each pin that has left its reset state."""

    def field(address, index, bits):
        # QEMU reads these registers as zero, so each write holds only what it adds.
        return max(((v >> index * bits) % 2**bits for at, v in writes if at == address), default=0)

    states = {
        f"P{name}{pin}": (
            field(gpio + MODER, pin, 2),
            field(gpio + [AFRL, AFRH][pin // 8], pin % 8, 4),
        )
        for name, gpio in (("A", GPIOA), ("C", GPIOC))
        for pin in range(16)
    }
    return {pin: state for pin, state in states.items() if any(state)}


LISTENING = {"PC7": (ALTERNATE, 8), "PA10": (ALTERNATE, 7)}


def test_the_f405_answers_on_usart6_and_leaves_the_usb_supplys_pin_alone(qemu):
    assert pins(qemu("f405")) == LISTENING | {"PC6": (ALTERNATE, 8)}


def test_an_f405_that_is_wired_to_usart1_answers_there_also_after_a_reset(qemu):
    def session(device):
        device.reset()
        assert device.status().last_reset == "request"

    def without_the_other_ports(words):
        first = words.index("-serial")
        return words[:first] + words[first + 2 * words.count("null") :]

    writes = qemu("f405", session, without_the_other_ports)
    assert pins(writes) == LISTENING | {"PA9": (ALTERNATE, 7)}


def test_neither_noise_nor_a_late_request_on_usart1_makes_the_f405_drive_pa9(qemu):
    reset = frames.encode(frames.Frame(ENUMS["message"]["RESET"], 1))
    with socket.create_server(("127.0.0.1", 0)) as server:

        def with_usart1(words):
            words[words.index("null")] = f"tcp:127.0.0.1:{server.getsockname()[1]}"
            return words

        def session(device):
            with server.accept()[0] as other:
                faults = device.status().link_faults  # A busy host may garble its first request.
                other.sendall(b"\x07noise\0" + reset)
                statuses = [device.status() for _ in range(20)]
                states = {(each.link_faults, each.last_reset) for each in statuses}
                assert states == {(faults, "power")}

                for _ in range(20):  # Until the noise is heard before the first request.
                    device.link.ask("RESET")
                    other.sendall(b"\x07noise\0" * 50)
                    time.sleep(0.05)
                    if device.status().link_faults > 1:
                        return
                pytest.fail("the noise was never heard")

        assert "PA9" not in pins(qemu("f405", session, with_usart1))


def test_a_probe_can_reach_the_f405_while_it_sleeps(qemu):
    assert dict(qemu("f405"))[DBGMCU_CR] & DBG_SLEEP


def test_the_microbit_turns_its_ram_on_before_it_uses_any(qemu):
    assert qemu("microbit")[0] == (RAMON, 0xF)

    image = build("microbit").path
    entry = int.from_bytes(image.read_bytes()[4:8], "little") - 1  # Less the Thumb bit.
    listing = subprocess.check_output(
        ["arm-none-eabi-objdump", "-d", f"--start-address={entry}", image.with_suffix(".elf")],
        text=True,
    )
    operations = re.findall(r"^ +\w+:\t[\w ]+\t(\w+)", listing, re.MULTILINE)
    assert operations[: operations.index("str")] == ["ldr", "movs"]
