"""What vehicles and critics see: rivals, each version's features and their scaling, and the state."""
