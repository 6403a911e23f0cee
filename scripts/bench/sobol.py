"""CPU seconds for SALib and OpenTURNS to sample Ishigami's function, run it, and give indices with intervals."""
import sys
import time

import numpy as np
import openturns as ot
from SALib.analyze import sobol as analyze
from SALib.sample import sobol as sample

N, OUR_ERROR = int(sys.argv[1]), float(sys.argv[2])
EXACT = [0.3139051911, 0.4424111448, 0.0, 0.5575888552, 0.4424111448, 0.2436836641]


def ishigami(x):
    x = np.asarray(x)
    square = x[:, 2] ** 2
    return (1 + 0.1 * square * square) * np.sin(x[:, 0]) + 7 * np.sin(x[:, 1]) ** 2


def salib(n, resamples):
    problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
    y = ishigami(sample.sample(problem, n, calc_second_order=False, seed=1))
    result = analyze.analyze(problem, y, calc_second_order=False, num_resamples=resamples, seed=1)
    return [*result["S1"], *result["ST"]]


def openturns(n, model, intervals):
    ot.ResourceMap.SetAsString("SobolIndicesExperiment-SamplingMethod", "QMC")
    design = ot.SobolIndicesExperiment(ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3), n).generate()
    algorithm = ot.SaltelliSensitivityAlgorithm(design, model(design), n)
    if intervals:
        algorithm.setUseAsymptoticDistribution(True)  # much quicker than its default, the bootstrap
        algorithm.getFirstOrderIndicesInterval()
        algorithm.getTotalOrderIndicesInterval()
    return [*algorithm.getFirstOrderIndices(), *algorithm.getTotalOrderIndices()]


def model():
    return ot.PythonFunction(3, 1, func_sample=lambda x: ishigami(x)[:, None])


def error(indices):
    return np.abs(np.array(indices) - EXACT).max()


def fewest(peer):
    """The least power of two from which on the peer's error is within ours."""
    n = N
    while n > 64 and error(peer(n // 2)) <= OUR_ERROR:
        n //= 2
    return n


salib_n, openturns_n = fewest(lambda n: salib(n, 2)), fewest(lambda n: openturns(n, model(), False))
for name, action in {
    "salib": lambda: salib(N, 100),  # its default
    "salib_bare": lambda: salib(N, 2),
    "salib_matched": lambda: salib(salib_n, 100),
    "openturns": lambda: openturns(N, model(), True),
    "openturns_bare": lambda: openturns(N, model(), False),
    "openturns_matched": lambda: openturns(openturns_n, model(), True),
}.items():
    best = float("inf")
    for _ in range(3):
        start = time.process_time()
        indices = action()
        best = min(best, time.process_time() - start)
        if best > 5:
            break
    print(name, best)
    print(name + "_error", error(indices))
