"""The paper's hierarchy. It knows nothing of the simulator."""
