"""A whole script round SLICOT's balanced truncation: balanced.py MODEL.mat ORDER FREQUENCIES.json OUT.mat

It reduces once, to the order that it is given, and compares both models at the given frequencies. It prints that error.
"""

import json
import sys

import numpy as np
import scipy.io
import scipy.sparse
from slycot import ab09ad, tb05ad


def response(A, B, C, hertz):
    """The first call brings the model to Hessenberg's form, and the others keep it."""
    sizes = len(A), B.shape[1], len(C)
    A, B, C, first, *_ = tb05ad(*sizes, 2j * np.pi * hertz[0], A, B, C, job="NG")
    return np.array([first] + [tb05ad(*sizes, 2j * np.pi * f, A, B, C, job="NH")[0] for f in hertz[1:]])


model, order, frequencies, out = sys.argv[1:]
stored = scipy.io.loadmat(model, spmatrix=False)
A, B, C = (scipy.sparse.csc_array(stored[name]).toarray().astype(float) for name in "ABC")
with open(frequencies) as file:
    hertz = json.load(file)
_, *small, _ = ab09ad("C", "B", "S", len(A), B.shape[1], len(C), A.copy(), B.copy(), C.copy(), nr=int(order))
truth = response(A, B, C, hertz)
scipy.io.savemat(out, dict(zip("ABC", small)))
print((abs(response(*small, hertz) - truth).max(axis=0) / abs(truth).max(axis=0)).max())
