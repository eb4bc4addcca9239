"""Usage: python -m benchmarks [NAME ...]. Each prints Markdown tables."""

import subprocess
import sys

NAMES = (
    "speed",
    "passes",
    "scale",
    "sparse",
    "build",
    "wide_table",
    "first_start",
    "browser",
    "explore",
    "visitors",
    "real",
    "large_choice",
    "accuracy",
    "tpca",
    "forecast",
    "paper",
    "diagnostics",
    "changes",
    "drivers",
    "latest",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}\n", flush=True)
    # A process each, so that none inherits another's caches or memory.
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
