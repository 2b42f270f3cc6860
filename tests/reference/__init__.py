"""A slow and obvious environment, to hold the kernels to. It searches and samples where they solve."""
