"""Making a model: what the physics predicts, and what a training fleet adds to it."""
