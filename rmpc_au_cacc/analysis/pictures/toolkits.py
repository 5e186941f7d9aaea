"""matplotlib's 3-D toolkit, from the same installation as matplotlib itself.

Debian's and Ubuntu's matplotlib bind the name `mpl_toolkits` to their own copy when Python starts. An environment that
sees the system's packages, as one for ROS must, would pair that old copy with pip's newer matplotlib.
"""

import sys
from importlib.util import find_spec
from pathlib import Path


def use_own_toolkits() -> None:
    """Put matplotlib's own toolkits first on their path. Call this before matplotlib's figures are imported."""
    bound, matplotlib = sys.modules.get("mpl_toolkits"), find_spec("matplotlib")
    if bound and matplotlib and matplotlib.origin:
        own = Path(matplotlib.origin).parent.with_name("mpl_toolkits")
        bound.__path__ = [str(own), *bound.__path__]
