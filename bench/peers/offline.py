"""The peers of the offline toolchain: SuperLU, CHOLMOD, ARPACK and pyMOR. Each call times only the peer's own work."""

from functools import cache
from time import perf_counter

import numpy as np
import scipy.io
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from serve import serve


@cache
def matrices(file):
    return {name: scipy.sparse.csc_array(X) for name, X in scipy.io.loadmat(file, spmatrix=False).items() if not name.startswith("_")}


def superlu_factors(A):
    # The quickest settings found for these matrices, whose pattern is symmetric. The default, COLAMD, is slower.
    options = {"SymmetricMode": True}
    return splu(A, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options=options)


def superlu(file):
    A, b = matrices(file)["A"], matrices(file)["b"].toarray().ravel()
    began = perf_counter()
    x = superlu_factors(A).solve(b)
    return {"seconds": perf_counter() - began, "answer": x}


def cholmod(file):
    from sksparse.cholmod import cho_factor

    A, b = matrices(file)["A"], matrices(file)["b"].toarray().ravel()
    began = perf_counter()
    x = cho_factor(A).solve(b)
    return {"seconds": perf_counter() - began, "answer": x}


def modes(file, count):
    K, M = matrices(file)["K"], matrices(file)["M"]
    began = perf_counter()
    inverse = LinearOperator(K.shape, superlu_factors(K).solve, dtype=float)
    values, _ = eigsh(K, count, M, sigma=0, OPinv=inverse, tol=1e-10)
    return {"seconds": perf_counter() - began, "answer": np.sort(values)}


def reduce(file, method, order, hertz):
    """The answer is the reduced model's response: by frequency, output and input, the real parts and then the others."""
    from pymor.core.logger import set_log_levels
    from pymor.models.iosys import LTIModel
    from pymor.reductors.bt import BTReductor
    from pymor.reductors.h2 import IRKAReductor

    set_log_levels({"pymor": "ERROR"})
    E, A, B, C = (matrices(file)[name] for name in "EABC")
    full = LTIModel.from_matrices(A, B.toarray(), C.toarray(), E=E)
    began = perf_counter()
    small = {"balanced": BTReductor, "irka": IRKAReductor}[method](full).reduce(order)
    seconds = perf_counter() - began
    response = small.transfer_function.freq_resp(2 * np.pi * np.array(hertz))
    return {"seconds": seconds, "answer": [response.real.ravel(), response.imag.ravel()]}


if __name__ == "__main__":
    serve(superlu, cholmod, modes, reduce)
