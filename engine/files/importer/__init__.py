"""Reads quotes as desks hold them, in stages.

bytes to cells    text, workbook
cells to blocks   tokens, tables, label_terms, labels, securities, blocks
blocks to quotes  instruments, markets, units (the reading), quotes, selection

`scan` ties them together, and is what callers use.
"""
