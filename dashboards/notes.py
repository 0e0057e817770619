"""The form that acknowledges an incident or adds a note to it."""

import streamlit as st

from covarmon.cases import LONGEST_AUTHOR, LONGEST_NOTE, add_note
from covarmon.dashboards import widgets
from covarmon.dashboards.access import current_writer
from covarmon.errors import CovarmonError


def _save(view: widgets.View, incident_id: int, author: str, text: str, *, acknowledge: bool) -> None:
    """Then draw the page anew. After a refusal the form keeps what was typed."""
    view.db.connection.close()  # The note is published at once, and Windows cannot replace a file that is open.
    try:
        add_note(view.folder, incident_id, author, text, acknowledge=acknowledge)
    except CovarmonError as error:
        st.session_state["note-refused"] = str(error)
    else:
        st.session_state["notes-saved"] = st.session_state.get("notes-saved", 0) + 1
        st.session_state["note-author"] = author
    st.rerun()


def form(view: widgets.View, incident_id: int) -> None:
    writer = current_writer(view.settings.dashboard)
    if writer.refusal:
        widgets.remark(f"{writer.refusal} Use `covarmon alerts ack {incident_id}` or `covarmon alerts note`.")
        return
    key = f"{incident_id}-{st.session_state.get('notes-saved', 0)}"  # A new key empties the form.
    with st.form(f"note-form-{key}", border=False, enter_to_submit=False):
        text = st.text_area("Note", key=f"note-{key}", max_chars=LONGEST_NOTE, height=100)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            earlier = st.session_state.get("note-author", "")
            author = writer.login or st.text_input("Your name", earlier, LONGEST_AUTHOR, f"author-{key}", width=200)
            acknowledged = st.form_submit_button("Acknowledge", type="primary")
            noted = st.form_submit_button("Add the note")
    if acknowledged or noted:
        _save(view, incident_id, author or "", text, acknowledge=acknowledged)
    if refusal := st.session_state.pop("note-refused", None):
        widgets.banner(refusal, "critical")
    signed = f"You write as {writer.login}. " if writer.login else ""
    widgets.remark(f"{signed}An acknowledgement says that you have it in hand. It silences nothing.")
