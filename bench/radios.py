"""A gateway on the loopback, and made-up radios that try it. The tests use these too."""

from __future__ import annotations

import asyncio
import json
import random
import re
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from pyproj import Geod
from tvwscast import Payload, carousel
from tvwscast.model.rules import Device

Json = dict[str, Any]
Place = tuple[float, float]
Ask = Callable[[Json], Any]

FCC_RADIO = {"serialNumber": "made-up", "fccId": "X", "rulesetIds": ["FccTvBandWhiteSpace-2010"]}
_TYPES = {
    "init": "INIT_REQ",
    "register": "REGISTRATION_REQ",
    "getSpectrum": "AVAIL_SPECTRUM_REQ",
    "getSpectrumBatch": "AVAIL_SPECTRUM_BATCH_REQ",
    "notifySpectrumUse": "SPECTRUM_USE_NOTIFY",
    "verifyDevice": "DEV_VALID_REQ",
}
_EARTH = Geod(ellps="WGS84")


def point(lat: float, lon: float, uncertainty_m: float = 0) -> Json:
    return {
        "point": {"center": {"latitude": lat, "longitude": lon}, "semiMajorAxis": uncertainty_m}
    }


def region(corners: Sequence[Place]) -> Json:
    return {"region": {"exterior": [point(*p)["point"]["center"] for p in (*corners, corners[0])]}}


def call(method: str = "getSpectrum", **params: Any) -> Json:
    params = {"type": _TYPES[method], "version": "1.0", "deviceDesc": FCC_RADIO} | params
    return {"jsonrpc": "2.0", "method": f"spectrum.paws.{method}", "params": params, "id": "1"}


def offered(result: Json) -> dict[int, float]:
    """From a reply's widest spectrum: the power at each channel's lower edge, in MHz."""
    spectra = result["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"]
    profiles = spectra[-1]["profiles"] if spectra else []
    return {round(p["hz"] / 1e6): p["dbm"] for profile in profiles for p in profile[::2]}


def until(condition: Callable[[], Any], seconds: float = 30) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("the gateway never got there")
        time.sleep(0.005)
    return result


def on_air(payload: bytes) -> list[bytes]:
    """Enough frames to carry it."""
    frames = carousel(payload)
    return list(islice(frames, 2 * frames.source_frames + 10))


class Client:
    port: int

    def fetch(self, target: str, body: bytes | None = None) -> tuple[int, bytes]:
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request("GET" if body is None else "POST", target, body)
            response = connection.getresponse()
            return response.status, response.read()

    def ask(self, request: object) -> Any:
        return json.loads(self.fetch("/", json.dumps(request).encode())[1])

    def health(self) -> Any:
        return json.loads(self.fetch("/health")[1])

    def sequence(self) -> int | None:
        sequence: int | None = (self.health()["payload"] or {}).get("sequence")
        return sequence

    def raw(self, data: bytes) -> tuple[int, bytes]:
        """The status and body that these very bytes get, on a connection that then closes."""
        with socket.create_connection(("127.0.0.1", self.port), 30) as connection:
            connection.sendall(data)
            head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
        return int(head.split()[1]), body


class Served(Client):
    """`tvwscast serve` as a process. With the source `-`, `hear` is its link. `said` is what it
    wrote as it started."""

    program: Sequence[object] = sys.executable, "-m", "tvwscast"

    def __init__(self, state: Path, public_key: Path, *more: object, source: object = "-") -> None:
        command = [*self.program, "serve", source, "--public-key", public_key]
        command += ["--state", state, "--haat-m", 30, "--listen", "127.0.0.1:0", *more]
        self.process = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.PIPE, stderr=subprocess.PIPE
        )
        assert self.process.stdin and self.process.stderr
        self._link: IO[bytes] = self.process.stdin
        self.said = ""
        for line in self.process.stderr:
            if found := re.match(rb"serving .*:(\d+)$", line):
                self.port = int(found[1])
                return
            self.said += line.decode()
        raise RuntimeError(f"the gateway did not start: {self.said}")

    def hear(self, frames: Sequence[bytes]) -> None:
        self._link.write(b"".join(frames))
        self._link.flush()

    def take(self, payload: bytes) -> None:
        self.hear(on_air(payload))
        until(lambda: self.sequence() == Payload(payload).manifest.sequence)

    def __enter__(self) -> Served:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()


def _moved(place: Place, bearing: float, metres: float) -> Place:
    lon, lat, _ = _EARTH.fwd(place[1], place[0], bearing, metres)
    return lat, lon


def _boundary(payload: Payload, start: Place, device: Device, rng: random.Random) -> Place:
    """Within a metre of where the device's verdict changes, if it does within 50 km."""
    bearing, near, far = rng.uniform(0, 360), 0.0, 50e3
    verdict = payload.query(*start, device)
    while far - near > 1:
        middle = (near + far) / 2
        same = payload.query(*_moved(start, bearing, middle), device) == verdict
        near, far = (middle, far) if same else (near, middle)
    return _moved(start, bearing, rng.choice([near, far]))


def compare(ask: Ask, payload: Payload, places: Sequence[Place], seed: int = 0) -> Counter[str]:
    """Asks a gateway with the default options and 30 m, as many kinds of device. Each offer is held
    against a query where the device says it is, and at the furthest that it could really be."""
    rng, plan, counts = random.Random(seed), payload.manifest.plan, Counter[str]()
    channel_at = {plan.mhz(n)[0]: n for n in plan.channels}
    for place in places:
        role = rng.choice(["FIXED", "FIXED", "MODE_1", "MODE_2"])
        kind = "fixed" if role == "FIXED" else "portable"
        form = rng.choice(["point", "point", "region", "slave"])
        uncertainty_m = rng.choice([0, 30, 50, 400, 3000]) if form == "point" else 0
        slack_m = 50 + 10e3 * (form == "slave")
        if rng.random() < 0.5:
            power = rng.choice(range(16, 41 if role == "FIXED" else 21, 4))
            reach_m = max(uncertainty_m, 50) + rng.choice([0, slack_m])
            place = _boundary(payload, place, Device(30, power, reach_m, kind), rng)
            counts["at a boundary"] += 1
        stated = [place]
        if form == "region":
            stated += [_moved(place, turn, rng.uniform(10, 5e3)) for turn in (90, 0)]
        location = region(stated) if form == "region" else point(*place, uncertainty_m)
        where = "masterDeviceLocation" if form == "slave" else "location"
        device = FCC_RADIO | {"fccTvbdDeviceType": role}
        reply = ask(call("getSpectrum", deviceDesc=device, **{where: location}))
        counts["places"] += 1
        if "error" in reply:
            outside = any(payload.query(*p).status == "outside-coverage" for p in stated)
            counts["outside" if outside and reply["error"]["code"] == -104 else "wrong"] += 1
            continue
        powers = {channel_at[mhz]: dbm for mhz, dbm in offered(reply["result"]).items()}
        counts["offers"] += len(powers)
        reached = _moved(rng.choice(stated), rng.uniform(0, 360), slack_m)
        for dbm in set(powers.values()):
            for probe in (*stated, reached):
                verdict = payload.query(*probe, Device(30, dbm, uncertainty_m, kind))
                if probe in stated or verdict.status != "outside-coverage":
                    counts["wrong"] += sum(powers[n] == dbm for n in powers.keys() - verdict.free)
    return counts


def kill_during_updates(
    state: Path, public_key: Path, payloads: Callable[[int], bytes], place: Place, kills: int
) -> Counter[str]:
    """`payloads(n)` rises in sequence with n, and differs at the place from n - 1."""

    def answer(gateway: Served) -> dict[int, float]:
        return offered(gateway.ask(call(location=point(*place)))["result"])

    rng, counts, held = random.Random(0), Counter[str](), 1
    with Served(state, public_key) as gateway:
        gateway.take(payloads(0))
        answers, frames = [answer(gateway)], on_air(payloads(1))
        began = time.perf_counter()
        gateway.hear(frames)
        until(lambda: answer(gateway) != answers[0])
        took_s = time.perf_counter() - began
        answers.append(answer(gateway))
    for done in range(kills + 1):
        with Served(state, public_key) as gateway:
            sequences = [Payload(payloads(n)).manifest.sequence for n in (held, held + 1)]
            new = gateway.sequence() == sequences[1]
            right = gateway.sequence() in sequences and answer(gateway) == answers[(held + new) % 2]
            if done:
                counts["neither" if not right else "new" if new else "old"] += 1
            held += new
            if done == kills:
                gateway.take(payloads(held + 1))  # It is not stuck.
            else:
                gateway.hear(on_air(payloads(held + 1)))
                time.sleep(rng.uniform(0, 1.5 * took_s))
    return counts


class Load(NamedTuple):
    seconds: float
    latencies_s: list[float]
    errors: int


def load(
    port: int,
    places: Sequence[Place],
    requests: int,
    keep_alive: bool,
    meanwhile: Callable[[int], None],
) -> Load:
    """50 clients, each asking again as soon as it has its reply."""
    version = b"1.1" if keep_alive else b"1.0"
    head = b"POST / HTTP/" + version + b"\r\nHost: gateway\r\nContent-Length: %d\r\n\r\n"
    bodies = [json.dumps(call(location=point(*place))).encode() for place in places]
    latencies_s, good = [], []

    async def client(numbers: Iterator[int]) -> None:
        writer = None
        for number in numbers:
            meanwhile(number)
            body, began = bodies[number % len(bodies)], time.perf_counter()
            if writer is None:
                reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(head % len(body) + body)
            size = re.search(rb"content-length: (\d+)", await reader.readuntil(b"\r\n\r\n"))
            good.append(b'"spectrumSpecs"' in await reader.readexactly(int(size[1]) if size else 0))
            latencies_s.append(time.perf_counter() - began)
            if not keep_alive:
                writer.close()
                writer = None
        if writer:
            writer.close()

    async def clients() -> None:
        numbers = iter(range(requests))
        await asyncio.gather(*(client(numbers) for _ in range(50)))

    began = time.perf_counter()
    asyncio.run(clients())
    return Load(time.perf_counter() - began, sorted(latencies_s), requests - sum(good))
