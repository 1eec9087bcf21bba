"""The command line. Each command loads only what it needs, so that a query starts fast."""

from importlib import import_module

import click

from .console import run

_HOMES = {
    "encode": "encode",
    "query": "query",
    "verify": "verify",
    "inspect": "inspect",
    "design": "design",
    "report": "report",
    "export": "export",
    "keygen": "signing",
    "renew": "signing",
    "broadcast": "link",
    "receive": "link",
    "demo": "demo",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_HOMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _HOMES:
            return None
        command: click.Command = getattr(import_module(f".{_HOMES[cmd_name]}", __name__), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tvwscast")
def tvwscast() -> None:
    """Broadcast TV white-space protection regions to radios that have no Internet.

    Exit status: 0 success, 1 a check failed, 2 bad input or usage.
    """


def main() -> None:
    run(tvwscast)
