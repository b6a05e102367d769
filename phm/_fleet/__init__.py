"""Simulated fleets: flying each unit's life, and storing what came of it."""
