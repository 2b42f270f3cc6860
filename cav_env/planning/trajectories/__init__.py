"""Problem 4: in closed form, with the rear-end arc, and as a QP where that fails."""
