"""Finding a policy by name or path, and fitting it to an environment and its wrappers. It imports `envs` and below."""
