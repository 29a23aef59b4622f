"""The convex side. Only this package imports CVXPY.

    model, crosscheck        AC(Q, r, C) as CVXPY expressions; its comparison with Brent
    refine, diagnosis        solve any problem that holds atoms; explain a failure
    atom, floor, internals   the atoms, and every use of CVXPY's internals
    integer, search          outer approximation; Newton steps and the certificate
    subproblem, scaling      one quadratic or linear model of the problem, well scaled
    backends                 the calls to Clarabel and the other solvers
    program, curves          the problem as matrices and smooth convex terms
"""
