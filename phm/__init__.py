"""Prognostics and health management for geared electromechanical actuators."""
