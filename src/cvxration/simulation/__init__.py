"""The real system, run on random demand. Nothing here uses the cost formulas.

plan          what a stream can honour; the default step and horizon
streams       demand, and the orders and deliveries that it causes
clearing      stock and each class's backorders, under either clearing rule
replication   one run, in chunks of fixed size
"""
