"""Reads quotes as desks hold them, in stages.

bytes to cells       opening, text, workbook, cells
what a cell says     spelling, written_dates, tickers, futures, tokens, words, accrual
cells to blocks      tables, labels, label_terms, rows, columns, securities, blocks, drafts, companions, lookalikes
a block's reading    inference, kinds, options, orientation, markets, units, sizes, reading, saved
blocks to a market   quotes, periods, selection

ORE's files, CDS tables and quote files name their own columns, and go from cells to quotes at once.
`scan` ties it all together, and is what callers use.
"""
