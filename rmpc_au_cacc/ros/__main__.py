"""`python -m rmpc_au_cacc.ros NODE --ros-args ...`, for where the executables are not on the path."""

import sys

from . import executables

if __name__ == "__main__":
    sys.exit(getattr(executables, sys.argv.pop(1))())
