"""Table 4 of the paper: partial derivatives by dual numbers, and by differences in each precision.

At the paper's step of 1e-5, rounding swamps most of the single and double columns. Those digits
are noise and differ from the printed ones; a star marks where kinedual warned. Needs the `quad`
extra.
"""

import warnings

import numpy as np

import kinedual as kd


def f(q):
    x, y, z, w, u = q
    wave = 3 * np.sin(x * u) * np.sin(y / u)
    return np.cos(x * y / u) * z / w + wave * np.log(x * y * z / (u * w))


q = [1.1, 2.2, 3.3, 4.4, 5.5]
# The paper's accuracy for each index, in what it calls the eighth order.
cases = {(0,): (8,), (2, 2): (4, 5), (4, 3, 1): (3, 3, 4), (4, 2, 3, 0): (2, 3, 3, 3)}
precisions = ("single", "double", "quad")

print(f"{'by':5}{'dual numbers':>16}" + "".join(f"{name:>18} " for name in precisions))
for indices, accuracy in cases.items():
    row = f"{''.join('xyzwu'[i] for i in indices):5}{kd.partial(f, q, indices):16.10f}"
    for precision in precisions:
        with warnings.catch_warnings(record=True) as swamped:
            warnings.simplefilter("always")
            value = kd.fd.partial(f, q, indices, step=1e-5, accuracy=accuracy, precision=precision)
        row += f"{value:18.10f}" if abs(value) < 100 else f"{value:18.4e}"
        row += "*" if swamped else " "
    print(row)
