"""Seeded random actions in the real window, with checks that nothing crashes, complains or shows a stale result."""
