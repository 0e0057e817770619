"""Start Streamlit with safe settings, and refuse to face a network without a login."""

import json
import logging
import secrets
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from covarmon import trust
from covarmon.config import Settings, load_settings
from covarmon.errors import CovarmonError, InputError
from covarmon.folder import Folder
from covarmon.presentation.palette import BLUE, SKY
from covarmon.processes import Services, free_port, is_loopback

log = logging.getLogger("covarmon")


def check_access(settings: Settings, host: str) -> None:
    options = settings.dashboard
    if options.auth == "none" and not is_loopback(host):
        raise InputError(
            f'On {host}, anyone on the network could read the monitor. Set dashboard.auth = "oidc" with '
            "allowed_users, or "
            '"proxy" if a proxy in front authenticates everyone; or keep to 127.0.0.1.'
        )
    needed = ("allowed_users", "oidc_metadata_url", "oidc_client_id", "oidc_client_secret")
    if options.auth == "oidc" and (unset := [name for name in needed if not getattr(options, name)]):
        raise InputError(
            f"OIDC login also needs {', '.join(f'dashboard.{name}' for name in unset)}. See docs/login.md."
        )


def _login_file(settings: Settings, directory: str) -> Path:
    """Streamlit takes the provider's details only from a file, so one is kept private for as long as it runs."""
    options, path = settings.dashboard, Path(directory, "secrets.toml")
    values = {
        "redirect_uri": f"{settings.monitor.url.rstrip('/')}/oauth2callback",
        "cookie_secret": secrets.token_urlsafe(48),
        "client_id": options.oidc_client_id,
        "client_secret": options.oidc_client_secret and options.oidc_client_secret.get_secret_value(),
        "server_metadata_url": options.oidc_metadata_url,
    }
    lines = [f"{key} = {json.dumps(value)}" for key, value in values.items()]
    path.write_text("\n".join(["[auth]", *lines]), encoding="utf-8")
    return path


def start_dashboard(services: Services, folder: Folder, host: str | None = None, port: int | None = None) -> None:
    settings = load_settings(folder.config)
    host, port = host or settings.dashboard.host, port or settings.dashboard.port
    check_access(settings, host)
    try:
        free_port(host, port)
    except OSError as error:
        raise CovarmonError(
            f"The dashboard cannot listen on {host}:{port} ({error.strerror}). Choose another --port."
        ) from None
    public = urlsplit(settings.monitor.url).hostname or host
    options = [
        ("server.address", host),
        ("server.port", port),
        ("server.headless", "true"),
        ("server.fileWatcherType", "none"),
        *(("server.allowedHosts", name) for name in dict.fromkeys((host, public, "localhost", "127.0.0.1"))),
        ("browser.serverAddress", public),  # Without it, Streamlit asks an outside host for this machine's address.
        ("browser.gatherUsageStats", "false"),
        ("runner.postScriptGC", "false"),  # A full collection after each page takes as long as the page.
        ("client.showErrorDetails", "none"),
        ("client.showErrorLinks", "false"),
        ("logger.enableRich", "false"),
        ("client.toolbarMode", "viewer"),
        ("global.developmentMode", "false"),
        ("logger.hideWelcomeMessage", "true"),
        ("logger.level", "warning"),
        ("theme.light.primaryColor", BLUE),
        ("theme.dark.primaryColor", SKY),
    ]
    # The way of logging in is fixed at the start: editing covarmon.toml must not open a running dashboard.
    env = {"COVARMON_DIR": str(folder.root), "COVARMON_DASHBOARD__AUTH": settings.dashboard.auth}
    if settings.dashboard.auth == "oidc":
        options.append(("secrets.files", _login_file(settings, services.enter_context(TemporaryDirectory()))))
        env |= dict.fromkeys(trust.VARIABLES, services.enter_context(trust.bundle()))
    app = str(Path(__file__).with_name("app.py"))
    command = [sys.executable, "-m", "streamlit", "run", app, *(f"--{name}={value}" for name, value in options)]
    services.start("dashboard", command, env)
    local = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    services.await_url(f"http://{local}:{port}/_stcore/health")
    log.info(f"Dashboard: http://{local}:{port}")
