"""The classic special cases of minimum-cost flow. Each is proven through the network that it stands for."""
