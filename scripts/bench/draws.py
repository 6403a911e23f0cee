"""CPU seconds for OpenTURNS to draw some blocks of some size, by getSample."""
import sys
import time

import openturns as ot

blocks, size = int(sys.argv[1]), int(sys.argv[2])
for name, dist in {
    "normal": ot.Normal(1.0, 0.1),
    "truncated_normal": ot.TruncatedNormal(1.0, 0.1, 0.8, 1.2),
    "triangular": ot.Triangular(1.0, 2.0, 6.0),
    "beta": ot.Beta(2.0, 5.0, 0.0, 1.0),
}.items():
    best = float("inf")
    for _ in range(5):
        start = time.process_time()
        for _ in range(blocks):
            dist.getSample(size)
        best = min(best, time.process_time() - start)
    print(name, best)
