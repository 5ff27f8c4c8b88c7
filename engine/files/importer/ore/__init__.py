"""The market data files of the Open Source Risk Engine: `date key value`, in decimals."""
