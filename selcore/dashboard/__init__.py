"""The Streamlit router, state and widgets."""
