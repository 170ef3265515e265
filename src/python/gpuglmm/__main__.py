"""`python -m gpuglmm ...` is the command-line tool that the package uses."""
import subprocess
import sys

from ._errors import ToolError
from ._process import find_tool

if __name__ == "__main__":
    try:
        sys.exit(subprocess.call([*find_tool(), *sys.argv[1:]]))
    except ToolError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
