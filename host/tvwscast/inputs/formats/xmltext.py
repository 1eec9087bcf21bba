"""XML text to elements. Entities are refused, and no link is followed."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...errors import InputError
from ..record import MAX_NESTING
from .text import decode

_DEFINED = ("id", "fid", "nil", "nilReason", "uom", "schemaUrl", "schemaLocation")


def elements(
    data: bytes, name: str, encoding: str | None
) -> Iterator[tuple[Element, list[Element]]]:
    """Each element as it ends, with those that it is within. Tags lose their namespaces."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", data, re.I)
    text = decode(data, name, encoding or (declared[1].decode() if declared else None))
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    parents: list[Element] = []
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end")):
            if event == "end":
                yield parents.pop(), parents
                continue
            element.tag = element.tag.rpartition("}")[2]
            parents.append(element)
            if len(parents) > MAX_NESTING:
                raise InputError(f"{name}: nested deeper than the limit of {MAX_NESTING}")
    except DefusedXmlException:
        raise InputError(f"{name}: declares XML entities, which are not expanded") from None
    except ParseError as error:
        raise InputError(f"{name}: not well-formed XML: {error}") from None


def attributes(element: Element) -> dict[str, str]:
    """Those that XML, KML and GML do not define, as fields such as `station@channel`."""
    named = ((key.rpartition("}")[2], value) for key, value in element.attrib.items())
    return {f"{element.tag}@{key}": value for key, value in named if key not in _DEFINED}
