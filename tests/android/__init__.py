"""Boots a user's unpacked firmware on its own init and on Kindling's; see docs/android.md."""
