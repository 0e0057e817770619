"""The Streamlit monitor. It reads the published file, and writes nothing but notes. Private to covarmon."""
