"""Records of training and evaluation in MLflow."""
