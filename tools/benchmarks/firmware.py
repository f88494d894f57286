"""The measured process, started as `calrig run` is: `python -m tools.benchmarks.firmware BOARD SOCKET DATA`."""

import sys

from tools.interpreter import importing_firmware

if __name__ == "__main__":
    with importing_firmware():
        from tools.benchmarks.serving import serve
        from tools.platforms import run_in_real_time

    run_in_real_time(serve(*sys.argv[1:]))
