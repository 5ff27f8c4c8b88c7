"""Any contract under any model: what a model offers, and the methods that turn it into prices."""
