"""The expert, `replan`, and saved policies with their weights. It imports `datasets` and below."""
