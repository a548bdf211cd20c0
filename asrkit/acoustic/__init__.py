"""Units, context trees, Gaussians and the model that joins them."""
