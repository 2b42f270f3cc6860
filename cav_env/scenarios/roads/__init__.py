"""The named roads, as netconvert built them from the plain files in the repository's roads folder."""
