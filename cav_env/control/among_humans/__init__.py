"""The expert and the shield in mixed traffic, where no plan to the exit can be relied on. Both keep the drivers' rules."""
