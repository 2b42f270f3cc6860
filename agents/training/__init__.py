"""The trainers behind train.py: PPO, cloning and DAgger. Only this folder needs torch."""
