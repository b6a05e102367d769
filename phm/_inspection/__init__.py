"""Remaining life from measured crack lengths."""
