"""``python examples/draw_nile.py [OUT.png]`` draws the README's chart. The flow is Cobb's (1978), public domain."""

import sys

from statsmodels.datasets import nile

from cpmonitor.adapters.report import plot_changes

data = nile.load_pandas().data
figure = plot_changes(data["volume"], data["year"].astype(int), name="The Nile at Aswan, yearly flow")
# Without the two sides' distributions, to leave room on the first screen.
figure.axes[-1].remove()
figure.savefig(sys.argv[1] if sys.argv[1:] else "nile.png", dpi=110, bbox_inches="tight")
