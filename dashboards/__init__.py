"""The Streamlit monitor. It reads the published file and fits no model. Private to covarmon."""
