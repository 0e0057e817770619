"""Who may see the dashboard."""

from collections.abc import Mapping
from typing import Any

import streamlit as st
from covarmon.dashboards.launcher import is_loopback

from covarmon.config.operation import DashboardSettings


def is_allowed(user: Mapping[str, Any], allowed: tuple[str, ...]) -> bool:
    """An address that the provider marks as unverified could be anyone's."""
    email = str(user.get("email") or "").casefold()
    verified = str(user.get("email_verified", True)).lower() == "true"
    entries = {entry.strip().casefold() for entry in allowed}
    return verified and email.count("@") == 1 and bool({email, email[email.index("@") :]} & entries)


def admit(settings: DashboardSettings) -> bool:
    """Whether to go on. Otherwise, the login or the refusal has been drawn."""
    if settings.auth == "none":
        if is_loopback(st.get_option("server.address") or ""):
            return True
        st.error("This dashboard faces a network without a login. Start it with `covarmon dashboard`.")
        return False
    if settings.auth == "proxy":
        return True
    if not st.user.get("is_logged_in"):
        st.title("covarmon")
        st.button("Log in", on_click=st.login, type="primary")
        return False
    if not is_allowed(st.user, settings.allowed_users):
        st.error("Your account is not on this monitor's list of users. Ask its operator to add you.")
        st.button("Log out", on_click=st.logout)
        return False
    return True
