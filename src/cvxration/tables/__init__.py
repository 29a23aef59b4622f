"""Catalogues in files.

catalogue            from columns to a validated inventory, with every bad row named
columns              which column, or supplied value, gives each field
sources, workbook    from a file, a stream or a DataFrame to columns of cells
headers, numbers     what a header means; what a cell's text means
limits               the largest input that is read
output               results as a table, CSV, JSON or xlsx, written atomically
"""
