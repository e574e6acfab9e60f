"""One more estimator, made from a model's simulator and summary curves."""
