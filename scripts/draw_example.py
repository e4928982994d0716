"""Draw the README's picture by running the README's example."""

import re
from pathlib import Path

from matplotlib import pyplot

ROOT = Path(__file__).resolve().parent.parent

exec(re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[0])
pyplot.gcf().set_size_inches(9, 3)
pyplot.savefig(ROOT / "docs/example.png", dpi=100, metadata={"Software": None})
