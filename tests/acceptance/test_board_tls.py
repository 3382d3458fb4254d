"""The heap that a secure call takes, with Mbed TLS inside it as on a Pico."""

import shlex
from contextlib import closing

import pytest

from mrdp.toolchain.micropython.programs import interpreter
from support.board_home import BoardHome
from support.certificates import P256, P384, Authority
from support.command_line import CHECKOUT
from support.feed_services import TOKEN, FeedServer, fed_keys
from support.integrations import Broker

CHAINS = {  # The keys, from an old root by way of cross-signed ones to the server
    "ec": ("rsa:4096", P384, P384, P384, P256),
    "rsa": ("rsa:4096", "rsa:4096", "rsa:2048", "rsa:4096"),
}


@pytest.mark.parametrize(("heap_kb", "fits"), [(168, True), (152, False)])
@pytest.mark.parametrize("chain", CHAINS)
def test_a_long_chain_fits_or_the_board_says_so_and_goes_on(
    chain, heap_kb, fits, micropython, tmp_path, long_run, monkeypatch
):
    inverter = long_run("fronius-gen24", False)
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", TOKEN)
    authority, names = Authority(tmp_path), []
    for place, key in enumerate(CHAINS[chain], 1):
        name = "localhost" if place == len(CHAINS[chain]) else f"Issuer{place}"
        authority.issue(name, name, names[-1] if names else None, key, name == "localhost")
        names.append(name)
    header = shlex.quote(str(CHECKOUT / "tests/support/tls_in_the_heap.h"))
    broker = Broker(tmp_path)
    try:
        with closing(FeedServer(0, authority.serving(*names[:0:-1]))) as feeds:
            keys = fed_keys(feeds, "tibber", "open-meteo") | {"mqtt": {"broker": broker.url}}
            keys |= {"board": {"ca_file": authority.bundle(names[0])}, "inverter": inverter}
            keys |= {"feeds": feeds, "start": "2026-05-14 18:00"}
            with BoardHome("fronius-gen24", tmp_path, **keys) as home:
                home.interpreter = interpreter(more_flags=f"-include {header}")
                home.heap_bytes = heap_kb * 1024
                home.start().run(3600)
                assert home.service, "\n".join(home.console[-20:])
    finally:
        broker.stop()
    causes = {part.split(". ")[0].split(": ")[1] for part in home.problems.split("came from")[1:]}
    assert causes == (set() if fits else {"the board ran out of memory"})
    assert ("out of memory" in " ".join(home.console)) != fits
