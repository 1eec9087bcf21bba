# ruff: noqa: RUF001
"""What a name or a value that is not understood could stand for, in the commoner languages.

A hint never makes a region. It only chooses the check that an unused field must pass.
"""

import re
from functools import lru_cache

from ..formats.tables import LAT_CELL, LON_CELL, SHAPE_CELL
from ..values import METRES
from .names import unit_in, words


def _any(whole: str, within: str = "") -> re.Pattern[str]:
    """Matches one of the `whole` words, or a word with one of the others `within` it."""
    return re.compile("|".join([rf"\b(?:{'|'.join(whole.split())})\b", *within.split()]))


_CHANNEL = _any(
    "ch chs chn chnl chnum chno chan chans rf uhf vhf rfch tvch kenh",
    r"chann \brfchan \btvchan \bcanal \bcanais \bcanaux kana[alł] kanava канал csatorna καναλ "
    "saluran 频道 頻道 チャンネル 채널 قنا کانال चैनल ช่อง",
)
_MULTIPLEX = re.compile(
    r"(?:(?:mux|multiplex)(?:es)?|psb|com|dtt|dtv|dvb|atsc|digital|analog(?:ue)?)( \w| \d\d)?"
)
_NOT_CHANNEL = _any(
    "display psip lcn logical major minor sub count total bw offset spacing name (?<!low.)power "
    "erp eirp kw w db dbm dbw gain loss level height former previous prev old prior date year "
    "type status "
    "(?:n|num|no|number)(?:.of)?.channels",
    "virt width subchan",
)
_FREQUENCY = _any(
    "hz khz mhz ghz carrier fc", "freq frecu frekv frekw czestot частот 频率 周波数 주파수 تردد"
)
_NOT_FREQUENCY = _any("bw offset tolerance spacing update former previous old", "width")
_RADIUS = _any(
    "radii rayon raio raggio straal sade sugar",
    "radiu promien polomer yarıcap радиус радіус 半径 半徑 반경 umkreis",
)
_LENGTH = _any(
    "range reach dist alcance portee portata zasieg jarak keyhole semi.?major extent",
    "distan reichweite abstand entfernung diamet расстоян дальност 距离 距離",
)
_LENGTH_WITH_UNIT = _any(
    "r rad radio radial radials size zone", "contour cover cobert protec exclu"
)
_MARGIN = _any(
    "guard padding extra additional tampon puffer adj", "buffer margin separat setback adjacent"
)
_NOT_LENGTH = _any(
    "alt haat agl amsl asl hag rc sq sqkm square km.2 m.2 mi.2 per id count date year step x y "
    "buff.dist cable earth rad.cent(?:er|re)",
    "height altur hauteur hohe elev altitud perimet resolution easting northing",
)
# These rule out a length only where nothing else says that it is a reach.
_SELDOM_LENGTH = _any(
    "area h len deg degrees db dbu dbm antenna dish tower mast", "leng azimuth angle bearing"
)
_REACH = _any("range reach dist keyhole", "distan contour")
_PEOPLE = _any("pop pops households homes viewers", "populat")
_ELSEWHERE = _any("to from nearest")
_LAT = _any(
    "(?:tx|rx)?lat(?:d|dd|deg|dms|m|min|s|sec|dir|hem)? enlem lintang",
    "latitud breite szerokosc широт 纬度 緯度 위도",
)
_LON = _any(
    "(?:tx|rx)?(?:lon|long|lng)(?:d|dd|deg|dms|m|min|s|sec|dir|hem)? boylam bujur lange laenge",
    "longitud langengrad dlugosc долгот довгот 经度 経度 경도",
)
_PART = _any(
    "min mins sec secs seg sek dakika saniye menit detik мин сек 分 秒",
    "minut second segund sekund минут секунд",
)
_SIDE = _any("hem hemi ns ew n.s e.w quadrant sign", "hemisf hemisph полушар")
_SYSTEM = _any(
    "crs srs srid epsg datum geodatum projection coord.?ref.?sys", "spatial.ref coord\\w*.sys"
)
_GRID_ZONE = _any("utm zone zona huso fuso fuseau")
_TIME = _any(
    "tz timezone time.zone utc.offset rrule until start end starts ends duration days "
    "weekdays last.(?:date|day) set.?up.(?:date|day|time|from)",
    "repeat recur exten schedul rehears",
)
_COVERAGE = _any("shape geom area zone", "cover cobert couvert contour overlay raster footprint")
_PROSE = _any(
    "name title folder note notes line snippet", "descri comment coment remark observ bemerk"
)
OTHER_END = _any(r"rx end to b new \d", "receiv remote correct actual")
RANGE_END = _any("to till until through last end stop high highest upper max hasta bis fin")
BOX = _any("bbox box bounds envelope extent min max north south east west ne sw nw se")
LANDMARK = _any("city town community studio office label view camera map look.?at address")
PROPER_NAME = _any("name network owner brand station call", "licen operat program compan")
NOT_A_SIDE = _any(
    "pol status class type service size unit units band sector region state code flag area "
    "coast market grade mode",
    "polari azimuth bearing antenna orient provin district",
)
POWER = _any("erp eirp haat kw dbw", "power potenc puissance leistung")

OLD_DATUM = re.compile(
    r"\b(?:nad ?(?:19)?27|ed ?(?:19)?50|osgb ?(?:19)?36|agd ?(?:66|84)|sad ?69|psad ?56"
    r"|arc ?19[56]0|pulkovo|sk-?42|nzgd ?49|dhdn|clarke ?18\d\d|bessel ?1841|everest ?1830"
    r"|kalianpur|(?:tokyo|cape|minna|adindan|luzon|old hawaiian) datum|gcj-?02)\b",
    re.I,
)
MODERN_DATUM = re.compile(
    r"wgs|nad ?(?:19)?83|etrs|gda|sirgas|itrf|grs ?(?:19)?80|nzgd ?2000|jgd|crs84|rgf|hartebeest"
    r"|\b(?:4326|4269|4258|4283|4674|7844|4979|83|84)\b|\b(?:ahd|a?msl|odn|navd|egm)",
    re.I,
)
CHANNELS_IN_TEXT = re.compile(
    r"(?<![a-z])(?:chs?|chan|channels?|canal(?:es)?|kanal|rf|uhf)[\W_]{0,3}"
    r"(\d\d(?: ?(?:[-,/&+]|and) ?\d\d)*)(?![^\W_])",
    re.I,
)
# In German, a Datum is one.
DATE = re.compile(r"\d+[-./]\d+[-./]\d+|(?:\d\d?\.? \w+\.? )?(?:19|20)\d\d$")
_BY_VALUE = {
    "geometry": SHAPE_CELL,
    "places": re.compile(r"[\[( ]*-?\d+\.\d+[,; ]+-?\d+\.\d+[-\d.,; ()\[\]\n]*$"),
    "lat": LAT_CELL,
    "lon": LON_CELL,
    "length": re.compile(r"[\d.,]+ *(?:km|mi|miles|nmi)$", re.I),
    "frequency": re.compile(r"[\d.,]+(?: *- *[\d.,]+)? *[kmg]hz$", re.I),
    "named channel": re.compile(r"(?:ch|chan|channel|canal|kanal|rf|uhf)\.? *\d\d$", re.I),
    "time": re.compile(r"(?:daily|nightly|weekly|fortnightly|monthly|every \w+)\b", re.I),
    "link": re.compile(r".*\.(?:km[lz]|shp|geojson|gpkg|gml|tiff?|asc|grd)$", re.I),
    "image": re.compile(r".*\.(?:png|jpe?g|gif|bmp)$", re.I),
    "system": re.compile(rf"(?:{OLD_DATUM.pattern}|epsg:\d+)$", re.I),
}


@lru_cache(maxsize=4096)
def spelt(label: str) -> str:
    return " ".join(words(label))


@lru_cache(maxsize=4096)
def is_length(label: str) -> bool:
    """False for a height, an area, or the distance to somewhere else."""
    text = spelt(label)
    elsewhere = _ELSEWHERE.search(text) and not re.search("contour|edge|protec|limit", text)
    far = METRES.get(unit_in(label) or "", 0) >= 1000
    reach = far and (_REACH.search(text) or re.search(r"azimuth \d|bearing \d", text))
    other = _NOT_LENGTH.search(text) or (_SELDOM_LENGTH.search(text) and not reach)
    return bool(_RADIUS.search(text)) or not (other or elsewhere or _PEOPLE.search(text))


def is_coverage(label: str) -> bool:
    return bool(_COVERAGE.search(spelt(label)))


@lru_cache(maxsize=4096)
def of_name(label: str) -> str | None:
    text, unit_m = spelt(label), METRES.get(unit_in(label) or "", 0)
    if re.fullmatch(r"(?:column|unnamed|field|col|v) \d+( \d)?|", text):
        return "unnamed"
    if re.search(r"\b(?:units?|uom|unidade?|einheit|unite)\b", text):
        about = re.sub(r"\b(?:units?|uom|unidade?|einheit|unite|of)\b", "", text).strip()
        return "unit" if not about or _RADIUS.search(about) or _LENGTH.search(about) else None
    if _FREQUENCY.search(text):
        return None if _NOT_FREQUENCY.search(text) else "frequency"
    if _SIDE.search(text):
        return "side"
    axis = "lat" if _LAT.search(text) else "lon" if _LON.search(text) else None
    if axis and re.search(r"\b(?:dir|direction|ref|h)\b", text):
        return "side"
    if _PART.search(text) and not (unit_m or _CHANNEL.search(text) or _RADIUS.search(text)):
        others = [word for word in words(label) if not _PART.search(word) and not word.isdigit()]
        if not others or (axis and not re.search(r"\bdeg|^second", text)):
            return "part"
    if axis and unit_m < 1000 and not re.search(r"\blong (?:name|term|title|desc|form)", text):
        return "part" if re.search(r"(?<!m) [ms]$", text) else axis
    if OTHER_END.search(text) and (grid := re.search(r"\b(?:(y|northing)|x|easting)\b", text)):
        return "lat" if grid[1] else "lon"
    if is_length(label):
        if _MARGIN.search(text) and (unit_m or re.search("buffer|separat|setback|radi|dist", text)):
            return "margin"
        numbered = re.fullmatch(r"(?:r|rad|radial) (?:\d+|max)|max r|radials", text)
        if _RADIUS.search(text) or _LENGTH.search(text) or numbered or unit_m >= 1000:
            return "length" if unit_m or not _CHANNEL.search(text) else "channel"
        if unit_m and _LENGTH_WITH_UNIT.search(text):
            return "length"
    if _CHANNEL.search(text):
        return None if _NOT_CHANNEL.search(text) else "channel"
    if re.search(r"\b(?:vert|height|elev|alt)\w* datum", text):
        return None
    for hint, pattern in (("system", _SYSTEM), ("time", _TIME), ("grid zone", _GRID_ZONE)):
        if pattern.search(text):
            return hint
    if _MULTIPLEX.fullmatch(text):
        return "multiplex"
    return "prose" if _PROSE.search(spelt(label.rpartition(".")[2])) else None


@lru_cache(maxsize=4096)
def of_text(text: str) -> str | None:
    return next((hint for hint, pattern in _BY_VALUE.items() if pattern.match(text)), None)


def guess(labels: tuple[str, ...], field: str) -> str | None:
    """The label most likely to hold a field that was not found."""
    hint = {"radius": "length"}.get(field, field)
    likely = [label for label in labels if of_name(label) == hint]
    if not likely and field in ("lat", "lon"):
        grid = _any("y ycoord northing norte" if field == "lat" else "x xcoord easting este")
        likely = [label for label in labels if grid.search(spelt(label))]
    if not likely and field == "radius":
        likely = [label for label in labels if spelt(label) in ("radio", "r")]
    return likely[0] if likely else None
