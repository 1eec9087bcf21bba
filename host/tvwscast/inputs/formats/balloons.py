"""The table or the `name: value` lines in a KML description, which a map shows as a balloon."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from itertools import zip_longest

_PAIR = re.compile(r"\s*([^\W\d][^:=\n]{0,40}?)\s*[:=]\s*(?!//)(.+?)\s*")
# Any label that has a letter, unless its colon is that of a time of day.
_ANY_PAIR = re.compile(r"\s*((?=[^:=]*[^\W\d])[^:=]+?)\s*(?:=|(?<!\d):|:(?!\d\d))\s*(?!//)(.+?)\s*")


class _Page(HTMLParser):
    def __init__(self, markup: str) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.headings: set[int] = set()  # The rows that have only <th> cells.
        self.text = ""
        self._in_cell = self._hidden = False
        self.feed(markup)
        self.close()
        self.rows = [[" ".join(cell.split()) for cell in row] for row in self.rows]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._hidden = tag in ("script", "style")
        if tag == "tr" or (tag in ("td", "th") and not self.rows):
            self.rows.append([])
        if tag in ("td", "th"):
            if tag == "td":
                self.headings.discard(len(self.rows) - 1)
            elif not self.rows[-1]:
                self.headings.add(len(self.rows) - 1)
            self.rows[-1].append("")
        if tag in ("td", "th", "tr", "br", "p", "div", "li", "dt"):
            self._in_cell = tag in ("td", "th") or (self._in_cell and tag != "tr")
            self.handle_data("\n")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False
        if tag in ("td", "th", "table", "p", "div"):
            self.handle_data("\n")
            self._in_cell = self._in_cell and tag in ("p", "div")

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.text += data
            if self._in_cell:
                self.rows[-1][-1] += data


def described(description: str) -> Iterator[tuple[str, str]]:
    """Labels and values, by every way to read a table. The first is the whole text."""
    page = _Page(description)
    yield "description", " ".join(page.text.split())
    header: list[str] = []
    for row in page.rows:
        if header and len(row) == len(header) and re.search(r"\d", "".join(row)):
            pairs = list(zip(header, row, strict=True))
        else:
            header = [] if re.search(r"\d", "".join(row)) else row
            pairs = []
        pairs += [(a, b) for a, b in zip(row[::2], row[1::2], strict=False) if a[:1].isalpha()]
        yield from ((f"description.{label.rstrip(': ')}", value) for label, value in pairs)
    yield from _lines(page.text, _PAIR)


def tabulated(description: str) -> Iterator[tuple[str, str]]:
    """As `described`, but each cell is read one way, and none is left out. Labels run down a table
    of two columns, unless a number stands under a heading; they run across any other."""
    page = _Page(description)
    yield "description", " ".join(page.text.split())
    header: list[str] = []
    for at, row in enumerate(page.rows):
        below = page.rows[at + 1] if at + 1 < len(page.rows) else []
        if header and len(row) == len(header):
            pairs = list(zip(header, row, strict=True))
        elif len(below) == len(row) and (
            at in page.headings and below[0][:1].isdigit()
            if len(row) == 2
            else len(row) > 2 and (at in page.headings or not any(c[:1].isdigit() for c in row))
        ):
            header, pairs = row, []
        else:
            header, pairs = [], list(zip_longest(row[::2], row[1::2], fillvalue=""))
        if len(row) > 1:
            yield from ((f"description.{label.rstrip(': ')}", value) for label, value in pairs)
    yield from _lines(page.text, _ANY_PAIR)


def _lines(text: str, pattern: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    for line in re.split(r"[\n;|]|, (?=[^,:=]{1,40}[:=])", text):
        if pair := pattern.fullmatch(line[:1000]):
            yield f"description.{pair[1]}", pair[2]
