"""The HTML. Everything that it shows is inside it, and all text is escaped."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

from .exhibit import Cell, Exhibit

_MOST_CSV_BYTES = 100_000


def _embedded(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{b64encode(data).decode()}"


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return f"<td>{escape(value)}</td>"
    return f'<td class="number">{value:,}</td>'


def _table(exhibit: Exhibit) -> str:
    head = "".join(
        f"<th{'' if isinstance(cell, str) else ' class=number'}>"
        f"{escape(name.replace('_', ' '))}</th>"
        for name, cell in zip(exhibit.columns, exhibit.rows[0], strict=True)
    )
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in exhibit.rows)
    return f'<div class="table"><table><tr>{head}</tr>{body}</table></div>'


def section(exhibit: Exhibit, with_table: bool) -> str:
    form, kind = ("png", "image/png") if exhibit.is_map else ("svg", "image/svg+xml")
    numbers = exhibit.csv()
    link = f'<a download="{exhibit.name}.csv" href="{_embedded("text/csv", numbers)}">CSV</a>'
    if len(numbers) > _MOST_CSV_BYTES:
        link = "For the numbers, run the report with <code>--figures</code>."
    return (
        f'<section id="{exhibit.name}"><h2>{escape(exhibit.title)}</h2>'
        f"<p>{escape(exhibit.caption)} {link}</p>"
        f'<img alt="{escape(exhibit.title)}" src="{_embedded(kind, exhibit.image(form))}">'
        f"{_table(exhibit) if with_table else ''}</section>\n"
    )


def page(
    facts: Mapping[str, str],
    budget: Sequence[str],
    zoomable: Mapping[str, object],
    rest: Sequence[str],
) -> str:
    """The `budget` sections come before the map, and the `rest` after it."""
    template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        zoomable,
        facts="".join(f"<dt>{escape(k)}</dt><dd>{escape(v)}</dd>" for k, v in facts.items()),
        budget="".join(budget),
        rest="".join(rest),
    )
