"""The one model of a driver at signals: following, giving way and the lights."""
