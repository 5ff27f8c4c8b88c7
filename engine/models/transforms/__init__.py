"""What the market models that are priced by transform share: `wu-zhang` and `levy`."""
