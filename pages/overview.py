"""What are the patterns in this data?"""

import streamlit as st

from tfmcp.ui.page import open_analysis

analysis = open_analysis("overview")
st.text(analysis.fit.summary())
