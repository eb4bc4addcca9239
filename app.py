"""The app. Start it with `tfmcp app` or `streamlit run app.py`."""

from tfmcp.ui.core import navigation

navigation.run()
