"""Who may see the dashboard, and who may write notes in it."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import streamlit as st

from covarmon.config.operation import DashboardSettings
from covarmon.processes import is_loopback

ADDRESS_CLAIMS = ("email", "preferred_username", "upn")
"""Microsoft Entra sends `email` only if it is set up to, and AD FS sends `upn`."""

# After a login, Streamlit always opens the first page. So the browser's tab remembers where it was going.
REMEMBER_LINK = """<script>
addEventListener("pagehide", () => {
    if (location.pathname !== "/" || location.search) sessionStorage.setItem("covarmon-link", location.href);
});
</script>"""
FOLLOW_LINK = """<script>{
const link = sessionStorage.getItem("covarmon-link");
sessionStorage.removeItem("covarmon-link");
if (link && location.pathname === "/" && !location.search) location.replace(link);
}</script>"""


def address_of(user: Mapping[str, Any]) -> str:
    return next((str(user[claim]).casefold() for claim in ADDRESS_CLAIMS if user.get(claim)), "")


def is_allowed(user: Mapping[str, Any], allowed: tuple[str, ...]) -> bool:
    """An address that the provider marks as unverified could be anyone's."""
    address = address_of(user)
    verified = str(user.get("email_verified", True)).lower() == "true"
    entries = {entry.strip().casefold() for entry in allowed}
    return verified and address.count("@") == 1 and bool({address, address[address.index("@") :]} & entries)


class Writer(NamedTuple):
    login: str | None = None  # who is logged in; without a login, people give their own name
    refusal: str | None = None  # why this visitor may write no note


def writer_of(settings: DashboardSettings, user: Mapping[str, Any], headers: Mapping[str, str]) -> Writer:
    """For a visitor who was admitted. Without a login, the browser must have come straight to a loopback address."""
    sent = {name.casefold(): value for name, value in headers.items()}
    if settings.auth == "oidc":
        return Writer(login=address_of(user))
    if settings.auth == "proxy":
        if login := sent.get((settings.user_header or "").casefold(), "").strip():
            return Writer(login=login)
        return Writer(
            refusal="Notes need the name of who is logged in, which the proxy gives in dashboard.user_header."
        )
    was_forwarded = not {"forwarded", "x-forwarded-for", "x-forwarded-host"}.isdisjoint(sent)
    if was_forwarded or not is_loopback(urlsplit(f"//{sent.get('host', '')}").hostname or ""):
        return Writer(refusal="Without a login, the dashboard takes notes only on the machine that it runs on.")
    return Writer()


def current_writer(settings: DashboardSettings) -> Writer:
    return writer_of(settings, st.user, st.context.headers)


def login_has_expired() -> bool:
    """Streamlit's cookie lasts 30 days, whatever the provider's token says."""
    expiry = st.user.get("exp")
    return bool(st.user.get("is_logged_in")) and not (isinstance(expiry, int | float) and time.time() < expiry)


def admit(settings: DashboardSettings) -> bool:
    """Whether to go on. Otherwise, the login or the refusal has been drawn."""
    if settings.auth == "none":
        if is_loopback(st.get_option("server.address") or ""):
            return True
        st.error("This dashboard faces a network without a login. Start it with `covarmon dashboard`.")
        return False
    if settings.auth == "proxy":
        return True
    expired = login_has_expired()
    if expired or not st.user.get("is_logged_in"):
        st.html(REMEMBER_LINK, unsafe_allow_javascript=True)
        st.title("covarmon")
        if expired:
            st.info("Your login has expired. Log in again to go on where you were.")
        st.button("Log in", on_click=st.login, type="primary")
        return False
    if not is_allowed(st.user, settings.allowed_users):
        st.error("Your account is not on this monitor's list of users. Ask its operator to add you.")
        st.text(f"You are logged in as {address_of(st.user) or 'an account with no address'}.")
        st.button("Log out", on_click=st.logout)
        return False
    st.html(FOLLOW_LINK, unsafe_allow_javascript=True)
    return True
