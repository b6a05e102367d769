"""Machine files: their schema, presets and conversion to physics."""
