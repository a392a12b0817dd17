import os
import socket
import subprocess
import sys
from pathlib import Path

import click
import psutil

from epimodels.language import InputError, _, message
from epimodels.teaching.lesson import FOLDER_VARIABLE

_PACKAGE = Path(__file__).resolve().parent.parent
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_EVERYWHERE = ("0.0.0.0", "::")


@click.command("serve")
@click.option(
    "--host", default="localhost", show_default=True, help="0.0.0.0 shares it with the local network."
)
@click.option("--port", default=8501, show_default=True, type=click.IntRange(1, 65535))
@click.option("--base-path", default="", metavar="PATH", help="The sub-path under which a proxy serves it.")
@click.option(
    "--lessons", type=click.Path(exists=True, file_okay=False), help="A folder of more lesson files."
)
def command(host: str, port: int, base_path: str, lessons: str | None) -> None:
    """Start the dashboard."""
    if lessons:
        os.environ[FOLDER_VARIABLE] = lessons
    _check_free(host, port)
    path = base_path.strip("/")
    for line in announcement(host, port, path):
        click.echo(line, err=True)
    # A wheel carries the dashboard inside the package; a clone has it beside the package.
    app = next(
        file for file in (_PACKAGE / "_dashboard" / "app.py", _PACKAGE.parent / "app.py") if file.exists()
    )
    options = {
        "server.address": host,
        "server.port": port,
        "server.baseUrlPath": path,
        # Streamlit's own welcome asks an outside service for this machine's public address.
        "logger.hideWelcomeMessage": "true",
    }
    command = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        str(app),
        *(f"--{k}={v}" for k, v in options.items()),
    ]
    # Visitors already fill the cores, and the matrices are small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With a thread for each run, glibc would otherwise keep a heap for each.
    os.environ.setdefault("MALLOC_ARENA_MAX", "2")
    if sys.platform == "win32":
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)


def announcement(host: str, port: int, path: str = "") -> list[str]:
    def url(name: str) -> str:
        return f"http://{f'[{name}]' if ':' in name else name}:{port}/{path}"

    if host in _LOOPBACK:
        return [_("EpiModels is at {url}. Press Ctrl+C to stop it.", url=url(host))]
    addresses = (network_addresses() or [socket.gethostname()]) if host in _EVERYWHERE else [host]
    return [
        _("Hand out this address: {urls:or}", urls=[url(address) for address in addresses]),
        _(
            "There is no login: anyone who can reach this machine can use the dashboard. "
            "Press Ctrl+C to stop it."
        ),
    ]


def network_addresses() -> list[str]:
    """Read from the network cards, so that nothing is sent anywhere."""
    up = {name for name, card in psutil.net_if_stats().items() if card.isup}
    return [
        address.address
        for name, addresses in psutil.net_if_addrs().items()
        for address in addresses
        if name in up
        and address.family == socket.AF_INET
        and not address.address.startswith(("127.", "169.254."))
    ]


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise InputError(
            message(
                "Cannot listen on {host}, port {port:d}: {reason}. Choose another with --port or --host.",
                host=host,
                port=port,
                reason=os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror,
            )
        ) from None
