"""Margins and lives of the failure modes of a machine."""
