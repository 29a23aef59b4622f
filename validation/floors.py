"""Where a fill-rate floor is a convex constraint: a scan of max(0, a_β(Q))."""

import numpy as np
from scipy.optimize.elementwise import find_root

from . import peer
from .section import Section


def concavity(distribution, cv, beta):
    """The most by which the slope of max(0, a_β) ever falls as Q grows. Zero if it is convex."""
    Q = np.geomspace(0.05 * cv, 3 * (1 + cv) / (1 - beta), 300)

    def miss(a, Q):
        near, far = (peer.losses(v, 1.0, cv, distribution)[0] for v in (a, a + Q))
        return (near - far) / Q - (1 - beta)

    a = find_root(miss, (-Q - 10 * cv, 1 + 200 * cv * (1 + cv)), args=(Q,)).x
    slopes = np.diff(np.maximum(a, 0)) / np.diff(Q)
    return float(np.max(np.maximum.accumulate(slopes) - slopes))


def run(quick):
    section = Section("Convexity of fill-rate floors")
    cvs = np.geomspace(0.01, 10, 7 if quick else 40)
    worst = {
        name: max(
            concavity(name, cv, beta)
            for cv in cvs
            for beta in 1 - np.geomspace(1 - least, 1e-4, 15)
        )
        for name, least in (("normal", 0.5), ("gamma", 0.8))
    }
    bent = concavity("normal", 0.3, 0.3), concavity("gamma", 0.3, 0.7)
    section.say(
        f"""For lead-time CVs from 0.01 to 10 and floors up to 0.9999, the slope of max(0, a_β(Q))
        never falls by more than {max(worst.values()):.0e} from β = 0.5 for normal demand and from
        0.8 for gamma. At a CV of 0.3 it falls by {bent[0]:.0e} for normal demand at β = 0.3, and
        by {bent[1]:.0e} for gamma at 0.7. This is evidence, not a proof."""
    )
    section.check(max(worst.values()) < 1e-8, "the accepted floors are convex")
    section.check(min(bent) > 1e-7, "the scan detects the floors that are not")
    return section
