"""The expert and the shield in mixed traffic, where no plan to the exit lasts. Both keep the drivers' rules."""
