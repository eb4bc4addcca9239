"""The app. Start it with `tfmcp app` or `streamlit run app.py`."""

from tfmcp.ui import navigation

navigation.run()
