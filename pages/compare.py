"""Do other methods, subsets and models agree?"""

from functools import partial

from tfmcp.ui import compare
from tfmcp.ui.compare_choices import choosers
from tfmcp.ui.page import open_analysis, show_open_tab

analysis = open_analysis("compare")
tabs = {
    title: partial(compare.show_fits, analysis, choose)
    for title, choose in choosers(analysis).items()
}
show_open_tab({**tabs, "Other models": partial(compare.show_models, analysis)}, key="compare-tab")
