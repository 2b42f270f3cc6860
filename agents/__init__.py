"""The expert, trainers and learned policies. Import as cav_env.agents."""
