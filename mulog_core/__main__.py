"""`python -m mulog_core` is `mulog-sar`."""

import sys

from .cli import main

sys.exit(main())
