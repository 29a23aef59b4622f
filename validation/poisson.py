"""The exact backorders of two Poisson classes under threshold clearing."""

import numpy as np
from scipy import stats


def exact(inv, Q, r, C):
    """With y uniform on r+1..r+Q and X = (D − y + C)⁺: E[(Binomial(X, k₁) − C)⁺] and k₂E[X]."""
    m, k1 = inv.lead_time_mean, inv.demand_mean[0] / inv.demand_mean.sum()
    d = np.arange(int(m + 12 * np.sqrt(m) + 20))
    x = np.arange(len(d) + C)
    X = np.maximum(d[:, None] - np.arange(r + 1, r + Q + 1) + C, 0)
    weights = np.repeat(stats.poisson.pmf(d, m) / Q, Q)
    p = np.bincount(X.ravel(), weights, len(x))
    beyond_reserve = stats.binom.pmf(x, x[:, None], k1) @ np.maximum(x - C, 0)
    backorders = np.array([p @ beyond_reserve, (1 - k1) * (p @ x)])
    return {"backorders": backorders, "on_hand": r + (Q + 1) / 2 - m + backorders.sum()}
