"""What every layer needs: errors, settings, storage and compiled kernels."""
