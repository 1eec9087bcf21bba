"""KISS: the packets, and a payload through Dire Wolf as 1,200 bit/s audio."""

import os
import pty
import select
import socket
import subprocess
import threading
import time
import tty
from contextlib import contextmanager, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BIN, VECTORS, cli, sh
from tvwscast import InputError
from tvwscast.link import endpoints, kiss

SENT = VECTORS / "mixed.tvws"
HEADER = kiss.header("n0call-7")
RATE = 22050


def test_a_packet_by_hand():
    addresses = "a8 ac ae a6 40 40 e0  9c 60 86 82 98 98 6f"
    expected = bytes.fromhex(f"c0 00 {addresses} 03 f0  db dc db dd dc 00 c0")
    assert kiss.pack(HEADER + b"\xc0\xdb\xdc\0") == expected


@given(st.lists(st.lists(st.sampled_from(b"a\xc0\xdb\xdc\xdd")).map(bytes)), st.integers(1, 40))
def test_frames_come_back_however_the_bytes_are_cut(bodies, step):
    frames, unpacker = [body + b"\0" for body in bodies], kiss.Unpacker()
    wire = b"".join(kiss.pack(HEADER + frame) for frame in frames)
    heard = [unpacker.feed(wire[at : at + step]) for at in range(0, len(wire), step)]
    assert b"".join(heard) == b"".join(frames)


def test_repeated_packets_count_and_other_traffic_does_not():
    repeated = HEADER[:13] + b"\x6e" + b"\xa4" * 6 + b"\xe1" + HEADER[14:]
    others = [
        kiss.pack(b"\x82" + HEADER[1:] + b"for another"),
        kiss.pack(HEADER[:14] + b"\x00\xf0connected"),
        kiss.pack(HEADER[:9]),
        b"\xc0\x06" + HEADER + b"a command\xc0\xc0\xdb\xc0",
        b"noise" * 9999,
    ]
    assert kiss.Unpacker().feed(b"".join(others) + kiss.pack(repeated + b"ours\0")) == b"ours\0"


def test_a_packet_with_the_poll_bit_counts():
    assert kiss.Unpacker().feed(kiss.pack(HEADER[:14] + b"\x13\xf0ours\0")) == b"ours\0"


@pytest.mark.parametrize("call", ["", "TOOLONG", "AB1-16", "A B", "É"])
def test_a_bad_call_sign(call):
    with pytest.raises(InputError, match="not a call sign"):
        kiss.header(call)


def test_a_tnc_that_talks_and_then_hangs_up_is_an_error():
    def tnc():
        with server.accept()[0] as wire:
            wire.sendall(bytes(16 << 20))  # More than the buffers hold, unless it is read.
            talked.set()

    def frames():
        for _ in range(2000):
            yield b"frame\0"
            time.sleep(0.01)

    with socket.create_server(("127.0.0.1", 0)) as server:
        talked = threading.Event()
        threading.Thread(target=tnc, daemon=True).start()
        with pytest.raises(InputError, match="cannot send"):
            endpoints.send(f"kiss://127.0.0.1:{server.getsockname()[1]}", frames(), 9600)
    assert talked.is_set()


@contextmanager
def null_modem():
    """The names of two serial ports, joined."""
    (a, port_a), (b, port_b), done = pty.openpty(), pty.openpty(), threading.Event()
    tty.setraw(port_a)
    tty.setraw(port_b)

    def carry():
        while not done.is_set():
            for end in select.select([a, b], [], [], 0.05)[0]:
                os.write(a + b - end, os.read(end, 4096))

    (thread := threading.Thread(target=carry)).start()
    try:
        yield os.ttyname(port_a), os.ttyname(port_b)
    finally:
        done.set()
        thread.join()
        for end in (a, b, port_a, port_b):
            os.close(end)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def direwolf(folder, bearer):
    """It hears its standard input and speaks into air.raw. It listens on every interface, so it
    gets a network of its own, with only a loopback. Gives it, a tvwscast in there, and its name."""
    (folder / "alsa").write_text(
        'pcm.air { type file; slave.pcm { type null }; file "air.raw"; format raw }'
    )
    with null_modem() as (its_port, our_port), (folder / "log").open("wb") as log:
        tcp = bearer == "tcp"
        port = "KISSPORT 8001" if tcp else f"KISSPORT 0\nSERIALKISS {its_port} 9600"
        (folder / "conf").write_text(
            f"ADEVICE stdin air\nARATE {RATE}\nMYCALL N0CALL\nMODEM 1200\nAGWPORT 0\n{port}\n"
        )
        start = "ip link set lo up && exec stdbuf -oL direwolf -c conf -t 0 -q d"
        with subprocess.Popen(
            ["unshare", "-rn", "sh", "-c", start],
            cwd=folder,
            env=os.environ | {"ALSA_CONFIG_PATH": str(folder / "alsa")},
            stdin=subprocess.PIPE,
            stdout=log,
        ) as modem:
            try:
                ready = b"Ready to accept KISS TCP" if tcp else b"for serial port KISS"
                wait_for(lambda: ready in (folder / "log").read_bytes())
                inside = ["nsenter", "-t", str(modem.pid), "-U", "-n", "--preserve-credentials"]
                name = "kiss://127.0.0.1:8001" if tcp else f"kiss:{our_port}"
                yield modem, [*inside, BIN / "tvwscast"], name
            finally:
                modem.kill()


@pytest.mark.parametrize(("sender", "receiver"), [("tcp", "serial"), ("serial", "tcp")])
def test_through_direwolf(here, sender, receiver):
    if subprocess.run(["unshare", "-rn", "true"], check=False).returncode:
        pytest.skip("no network namespace can be made, to keep Dire Wolf off the network")
    cli("broadcast", SENT, "-o", "frames", "--frame-bytes", 256, "--frames", 6)
    with direwolf(here, sender) as (_, tvwscast, name):
        options = "--call-sign", "N0CALL-7", "--frame-bytes", 256, "--frames", 6, "--bit-rate", 1e5
        sh(*tvwscast, "broadcast", SENT, "-o", name, *options)
        wait_for(lambda: (here / "log").read_bytes().count(b"N0CALL-7>TVWS:") == 6)
        least = (here / "frames").stat().st_size * 8 / 1200
        wait_for(lambda: (here / "air.raw").stat().st_size / 2 / RATE > least)
    audio = (here / "air.raw").read_bytes()

    with direwolf(here, receiver) as (modem, tvwscast, name):
        key = "--public-key", VECTORS / "key.pub"
        command = [*tvwscast, "receive", name, *key, "-o", "got", "--timeout", "60"]
        with subprocess.Popen(command) as radio:
            while radio.poll() is None:  # Over and over, since the radio takes a while to start.
                modem.stdin.write(audio)
                with suppress(subprocess.TimeoutExpired):
                    radio.wait(1)
    assert (here / "got").read_bytes() == SENT.read_bytes()
