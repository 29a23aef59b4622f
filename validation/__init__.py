"""Rerunnable evidence: the paper's tables, independent peers, simulation and benchmarks."""
