"""The kinds of quote whose index column names a currency pair, a credit or a price index, and no interest rate."""

from engine.market.kinds import credit, fx, inflation

NAMED_KINDS = fx.KINDS | credit.KINDS | inflation.KINDS
