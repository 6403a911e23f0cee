"""CPU seconds for a peer to fit a chaos expansion to the runs in a file, and to give main and total Sobol' indices.

Each row holds the inputs, uniform on [-1, 1], and then the outputs. Reading the file is not timed.
"""
import sys
import time

import numpy as np

peer, path, inputs, order = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
table = np.loadtxt(path)
x, y = table[:, :inputs], table[:, inputs:]


def with_openturns():
    """Least squares on a fixed basis, all outputs at once. The indices come from FunctionalChaosSobolIndices."""
    import openturns as ot

    distribution = ot.JointDistribution([ot.Uniform(-1.0, 1.0)] * inputs)
    samples, values = ot.Sample(x), ot.Sample(y)

    def fit():
        basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * inputs)
        size = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(order)
        algorithm = ot.LeastSquaresExpansion(samples, values, distribution, basis, size)
        algorithm.run()
        return algorithm.getResult()

    def indices(result):
        sobol = ot.FunctionalChaosSobolIndices(result)
        return [
            np.array([[index(i, k) for k in range(y.shape[1])] for i in range(inputs)])
            for index in (sobol.getSobolIndex, sobol.getSobolTotalIndex)
        ]

    return fit, indices


def with_chaospy():
    """Point collocation. The indices come from the Fourier coefficients, far faster than by Sens_m and Sens_t."""
    import chaospy as cp

    distribution = cp.Iid(cp.Uniform(-1, 1), inputs)

    def fit():
        basis = cp.generate_expansion(order, distribution, normed=True)
        return basis, cp.fit_regression(basis, x.T, y, retall=1)[1]

    def indices(result):
        basis, coefficients = result
        return cp.FirstOrderSobol(basis, coefficients), cp.TotalOrderSobol(basis, coefficients)

    return fit, indices


fit, indices = {"openturns": with_openturns, "chaospy": with_chaospy}[peer]()
fitting = whole = float("inf")
for _ in range(3):
    start = time.process_time()
    result = fit()
    fitting = min(fitting, time.process_time() - start)
    main, total = indices(result)
    whole = min(whole, time.process_time() - start)
print("fit", fitting)
print("seconds", whole)
print("main", float(np.mean(main[0])))
print("total", float(np.mean(total[-1])))
