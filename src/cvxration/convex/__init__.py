"""The convex side. Only this package imports CVXPY.

crosscheck, agreement    solve blocks of items twice; compare an answer with Brent's
model, expressions       solve under the user's terms; AC(Q, r, C) as CVXPY expressions
refine, diagnosis        solve any problem that holds atoms; explain a failure
atom, floor, internals   the atoms, and every use of CVXPY's internals
exact                    run the search, judged by the problem's own expressions
integer, duality         outer approximation; lower bounds and shadow prices
search, control          Newton steps on tangent models; their damping and stopping rule
subproblem, scaling      one quadratic or linear model of the problem, well scaled
backends                 the calls to Clarabel and the other solvers
program, curves          the problem as matrices and smooth convex terms
"""
