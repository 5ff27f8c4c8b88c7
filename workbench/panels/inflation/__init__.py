"""Inflation: breakevens, forwards, real rates and volatilities."""
