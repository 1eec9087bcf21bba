"""Where the radio is driven, and what its GNSS receiver says there."""

import csv
import math
from collections.abc import Sequence
from datetime import datetime
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np
from tvwscast import InputError, Payload, Region
from tvwscast.audit.probes import Truth
from tvwscast.audit.verification import duties
from tvwscast.files import read_file
from tvwscast.model.regions import WGS84, check_position

from .settings import Place, RadioSettings

_REGIONS_TRIED, _PLACES_A_REGION = 40, 4
PAST_THE_BORDER_M = 30


class Course(NamedTuple):
    """At `start`, `channel` and another are free. At `beyond`, if the radio can move, a region
    protects `channel`."""

    channel: int
    start: Place
    beyond: Place | None


def checksum(text: bytes) -> bytes:
    """NMEA's, of what stands between `$` and `*`."""
    return b"%02X" % reduce(xor, text, 0)


def nmea_sentence(body: str) -> bytes:
    return b"$%s*%s\r\n" % (body.encode(), checksum(body.encode()))


def nmea_epoch(at: datetime, place: Place | None, hdop: float = 0.9, mode: str = "A") -> bytes:
    """An RMC and a GGA. `mode` is A for a fix, E for an estimate, or N for none. With no place,
    they are those of a receiver that hears no satellite."""

    def angle(degrees: float, digits: int, letters: str) -> str:
        whole, rest_e5 = divmod(round(abs(degrees) * 60e5), 6_000_000)
        return f"{whole:0{digits}}{rest_e5 / 1e5:08.5f},{letters[degrees < 0]}"

    where = f"{angle(place[0], 2, 'NS')},{angle(place[1], 3, 'EW')}" if place else ",,,"
    mode, heard = (mode, f"09,{hdop:.1f}") if place else ("N", "00,")
    valid, quality = {"A": ("A", 1), "E": ("A", 6), "N": ("V", 0)}[mode]
    clock = f"{at:%H%M%S}.{at.microsecond // 10000:02}"
    rmc = nmea_sentence(f"GNRMC,{clock},{valid},{where},,,{at:%d%m%y},,,{mode}")
    return rmc + nmea_sentence(f"GNGGA,{clock},{where},{quality},{heard},,M,,M,,")


def metres_between(a: Place, b: Place) -> float:
    return float(WGS84.inv(a[1], a[0], b[1], b[0])[2])


def _ahead(place: Place, bearing: float, metres: float) -> Place:
    lon, lat, _ = WGS84.fwd(place[1], place[0], bearing, metres)
    return float(lat), float(lon)


def towards(place: Place, goal: Place, metres: float) -> Place:
    bearing, _, left_m = WGS84.inv(place[1], place[0], goal[1], goal[0])
    return goal if left_m <= metres else _ahead(place, bearing, metres)


def read_route(path: str) -> list[Place]:
    """A CSV file of places, under the headings `lat` and `lon`."""
    rows = csv.DictReader(read_file(path).decode("utf-8-sig", "replace").splitlines())
    places = []
    for row in rows:
        try:
            places.append((float(row["lat"]), float(row["lon"])))
            check_position(*places[-1])
        except InputError as error:
            raise InputError(f"{path}, line {rows.line_num}: {error}") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}, line {rows.line_num}: no lat and lon in degrees") from None
    if not places:
        raise InputError(f"{path}: there is no place in it")
    return places


def plan_course(
    payload: Payload,
    regions: Sequence[Region],
    radio: RadioSettings,
    at: datetime,
    rng: np.random.Generator,
) -> Course:
    """Of the borders tried, the one with the shortest drive."""
    clear = radio.rule(radio.eirp_dbm, radio.clearance_m)

    def usable(place: Place) -> set[int]:
        free = radio.channels.intersection(payload.query(*place, clear, at=at).free)
        return free if len(free) > 1 else set()

    if radio.surveyed:
        if free := usable(radio.surveyed):
            return Course(min(free), radio.surveyed, None)
        raise InputError("the checks need two channels that are free at the surveyed place")
    separation = radio.separation(radio.eirp_dbm)
    borders = [
        (region, *duty)
        for region in regions
        if not (region.start or region.end)
        for duty in duties(region, payload.manifest, separation)
    ]
    crossings = []
    for index in rng.permutation(len(borders))[:_REGIONS_TRIED]:
        region, keep_m, channels = borders[index]
        edge = Truth(region).boundary(_PLACES_A_REGION, rng)
        crossings += [((y, x), out, keep_m, channels) for (x, y), out in zip(*edge, strict=True)]
    for steps in range(1, 24):
        outside_m = radio.clearance_m * math.sqrt(2) ** (steps - 1)
        for point, outward, keep_m, channels in crossings:
            start = _ahead(point, outward, keep_m + outside_m)
            if free := usable(start).intersection(channels):
                beyond = _ahead(point, outward, keep_m - PAST_THE_BORDER_M)
                return Course(min(free), start, beyond if radio.top_speed_m_s else None)
    raise InputError("no border was found with two free channels outside it; give --route")
