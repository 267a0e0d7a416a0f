"""Times the `mulog_core` of the current folder: `run_despeckle.py NOISY.npy RESULT.npy PATIENCE OPTIONS_AS_JSON`."""

import json
import statistics
import sys
import time

import numpy as np

sys.path[0] = "."
from mulog_core import despeckle  # noqa: E402

noisy, patience, options = np.load(sys.argv[1]), float(sys.argv[3]), json.loads(sys.argv[4])
if patience:
    despeckle(noisy[:256, :256], **options)
times: list[float] = []
while not times or (len(times) < 5 and sum(times) < patience):
    start = time.perf_counter()
    result = despeckle(noisy, **options)
    times.append(time.perf_counter() - start)
np.save(sys.argv[2], result)
print(statistics.median(times))
