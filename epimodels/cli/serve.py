import os
import re
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click
import psutil
from click.core import ParameterSource

from epimodels.language import InputError, _, message
from epimodels.teaching.lesson import FOLDER_VARIABLE

_PACKAGE = Path(__file__).resolve().parent.parent
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_EVERYWHERE = ("0.0.0.0", "::")
_PORTS = range(1, 2**16)
# Where each option is looked for when its flag is not given. Hosting services set PORT.
_VARIABLES = {
    "host": ("STREAMLIT_SERVER_ADDRESS",),
    "port": ("STREAMLIT_SERVER_PORT", "PORT"),
    "base_path": ("STREAMLIT_SERVER_BASE_URL_PATH",),
}
_DEFAULT_ENVIRONMENT = {
    # Streamlit's own welcome asks an outside service for this machine's public address.
    "STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE": "true",
    # Visitors already fill the cores, and the matrices are small.
    "OPENBLAS_NUM_THREADS": "1",
    # With a thread for each run, glibc would otherwise keep a heap for each.
    "MALLOC_ARENA_MAX": "2",
}


class _Setting(NamedTuple):
    """An option's value, and the flag or variable that sets it. `given` is false for a default."""

    value: str
    source: str
    given: bool = True


def _help(name: str, text: str) -> str:
    return f"{text}  [env: {', then '.join(_VARIABLES[name])}]"


@click.command("serve")
@click.option(
    "--host",
    default="localhost",
    show_default=True,
    help=_help("host", "0.0.0.0 shares it with the local network."),
)
@click.option(
    "--port",
    default=8501,
    show_default=True,
    type=click.IntRange(_PORTS[0], _PORTS[-1]),
    help=_help("port", "The port to listen on."),
)
@click.option(
    "--base-path",
    default="",
    metavar="PATH",
    help=_help("base_path", "The sub-path under which a proxy serves it."),
)
@click.option(
    "--lessons", type=click.Path(exists=True, file_okay=False), help="A folder of more lesson files."
)
def command(lessons: str | None, **flags: object) -> None:
    """Start the dashboard. A flag overrides its variables; Streamlit's other variables apply as usual."""
    host, port, base_path = (_setting(name, flags[name]) for name in ("host", "port", "base_path"))
    number, path = _port_number(port), _path(base_path)
    _check_free(host, port)
    for line in announcement(host.value, number, path):
        click.echo(line, err=True)
    if _variable("PORT") and not host.given:
        click.echo(
            _(
                "PORT is set, but only this machine can connect. In a container or on a hosting service, "
                "add --host 0.0.0.0 or set STREAMLIT_SERVER_ADDRESS=0.0.0.0."
            ),
            err=True,
        )
    if lessons:
        os.environ[FOLDER_VARIABLE] = lessons
    _run_streamlit({"server.address": host.value, "server.port": number, "server.baseUrlPath": path})


def _variable(name: str) -> str:
    return os.environ.get(name, "").strip()


def _setting(name: str, value: object) -> _Setting:
    """Click's own `envvar` cannot say which variable was at fault, and plain `epimodels` bypasses it."""
    flag = "--" + name.replace("_", "-")
    if click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
        return _Setting(str(value), flag)
    for variable in _VARIABLES[name]:
        if text := _variable(variable):
            return _Setting(text, variable)
    return _Setting(str(value), flag, given=False)


def _port_number(port: _Setting) -> int:
    with suppress(ValueError):
        if (number := int(port.value)) in _PORTS:
            return number
    raise InputError(
        message(
            "{name} must be a whole number from {low:d} to {high:d}, not “{value}”.",
            name=port.source,
            low=_PORTS[0],
            high=_PORTS[-1],
            value=port.value,
        )
    )


def _path(base_path: _Setting) -> str:
    if re.search(r"://|[?#{}]", base_path.value):
        raise InputError(
            message(
                "{name} must be a path such as /epimodels, not “{value}”.",
                name=base_path.source,
                value=base_path.value,
            )
        )
    return base_path.value.strip("/")


def _run_streamlit(options: dict[str, object]) -> None:
    # A wheel carries the dashboard inside the package; a clone has it beside the package.
    app = next(
        file for file in (_PACKAGE / "_dashboard" / "app.py", _PACKAGE.parent / "app.py") if file.exists()
    )
    # -P keeps the current folder off the import path, where a student's random.py would break Streamlit.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(app)]
    command += [f"--{name}={value}" for name, value in options.items()]
    for name, value in _DEFAULT_ENVIRONMENT.items():
        os.environ[name] = _variable(name) or value
    # The server's log goes on in the encoding in which this command began it.
    os.environ["PYTHONIOENCODING"] = "utf-8:backslashreplace"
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


def _check_free(host: _Setting, port: _Setting) -> None:
    family = socket.AF_INET6 if ":" in host.value else socket.AF_INET
    try:
        socket.create_server((host.value, int(port.value)), family=family).close()
    except (OSError, TypeError) as error:  # A name that cannot be encoded is a TypeError.
        code = getattr(error, "errno", None) or 0
        raise InputError(
            message(
                "Cannot listen on {host}, port {port}: {reason}. Choose another with {sources:or}.",
                host=host.value,
                port=port.value,
                reason=os.strerror(code) if code > 0 else getattr(error, "strerror", error),
                sources=[port.source, host.source],
            )
        ) from None
