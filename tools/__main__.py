"""`python -m tools` is `calrig`."""

import sys

from tools.cli import main

sys.exit(main())
